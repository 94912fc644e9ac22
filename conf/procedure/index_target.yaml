_target_: procedures.index_target.IndexTarget
description: Moves the TAC by how far the recent index is from Itar, and cuts faster below Ilim
limits: {max_rise: 0.05, max_cut: 0.05}
origins:
  itar: "assumed: the mean of the last five real values"
  ilim: "assumed: half of Itar"
  alpha: "assumed: a quarter of the current TAC over Itar"
  recent_seasons: &ours "assumed: Johnston and Butterworth (2021) name Itar and Ilim, and give no rule"
  deepest_cut: *ours
  limits: *ours
for_fishery:
  gough_2021:
    itar: 6.0
    ilim: 3.0
    origins:
      itar: "assumed: the paper says only that 6.178 kg a trap is a little above it"
