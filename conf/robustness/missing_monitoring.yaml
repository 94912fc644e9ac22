description: Each series or survey is lost in three seasons out of ten
missing: 0.3
origins:
  missing: "assumed: the size of the test"
