description: Observation error is doubled
noise: 2
origins:
  noise: "assumed: the size of the test"
