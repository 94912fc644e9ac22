description: Landings are a tenth above each TAC
overcatch: 0.1
origins:
  overcatch: "assumed: the size of the test"
