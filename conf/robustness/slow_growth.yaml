description: Somatic growth is a tenth slower (west coast, and size-structured models)
growth: 0.9
origins:
  growth: "assumed: the size of the test"
