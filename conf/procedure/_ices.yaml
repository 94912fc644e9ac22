# What the three ICES rules share.
limits: {max_rise: 0.2, max_cut: 0.3}
origins:
  limits: &ices "published: ICES's value, as the R package cat3advice applies it"
  interval: *ices
  multiplier: *ices
  trigger_factor: *ices
  trigger: "derived: trigger_factor times the lowest real value of the index"
  lc: "derived: from the last five real length samples"
  reference_length: "derived: 0.75 Lc + 0.25 Linf"
  harvest_rate: "derived: the mean of catch over index in the reference seasons"
  discard_survival: "assumed: discards die"
