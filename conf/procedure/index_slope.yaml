_target_: procedures.index_slope.IndexSlope
description: The recent mean catch, scaled by the weighted trends of several indices
origins:
  slope_seasons: &ours "assumed: our choice for this rule"
  fewest_values: *ours
  catch_seasons: *ours
  gain: *ours
  multiplier: *ours
  weights: *ours
  limits: *ours
for_fishery:
  torres:
    weights: {preseason_1: 0.7, preseason_0: 0.1, midyear_1: 0.1, cpue: 0.1}
    limits: {ceiling: 1000}
