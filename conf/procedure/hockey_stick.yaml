_target_: procedures.hockey_stick.HockeyStick
description: Refits a production model, and ramps its harvest rate down between two depletions
added_later: true
limits: {max_rise: 0.2}
origins:
  multiplier: &ours "assumed: our choice for this rule"
  full_at: *ours
  closed_at: *ours
  limits: *ours
  r: &weak "assumed: a weak penalty, since catch and an index seldom settle the fit"
  r_sd: *weak
  k: *weak
  k_sd: *weak
  depletion_first: *weak
  depletion_first_sd: *weak
