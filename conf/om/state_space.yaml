_target_: operating_models.state_space.StateSpace
description: Surplus production with process error on biomass, past and future. On any fishery
added_later: true
shape: schaefer
depletion_first: 1
max_harvest_rate: 1.0
origins:
  shape: "assumed: catch and index data seldom tell the shape"
  depletion_first: "assumed: the stock was unfished when the catch record starts"
  curve_is: "assumed: process error leaves the mean biomass as it is"
  max_harvest_rate: "assumed: fishers can take all that there is at the start of a season"
