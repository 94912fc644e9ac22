description: The catchability of CPUE rises by 2% a season
creep: 0.02
origins:
  creep: "assumed: the size of the test"
