_target_: procedures.effort.EffortTarget
description: Moves effort by how far the recent index is from Itar. There is no TAC
added_later: true
limits: {max_rise: 0.1, max_cut: 0.1}
origins:
  itar: "assumed: the mean of the last five real values"
  gain: &ours "assumed: our choice for this rule"
  recent_seasons: *ours
  limits: *ours
