description: A fifth of the current TAC is taken unseen each season
poaching: 0.2
origins:
  poaching: "assumed: the size of the test"
