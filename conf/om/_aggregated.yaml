process_cv: 0.2
max_harvest_rate: 1.0
origins:
  process_cv: "assumed: the fit has no process error to estimate it from"
  max_harvest_rate: "assumed: fishers can take all that there is at the start of a season"
