_target_: procedures.ry.ReplacementYieldRule
description: Refits the replacement-yield model each season, and moves the TAC towards its yield
limits: {max_rise: 0.1, max_cut: 0.1}
origins:
  limits: "assumed: the paper gives yields, and no rule for moving the TAC"
  multiplier: "assumed: the TAC aims at the whole yield"
  standard_errors: "assumed: how cautious the rule is"
  window: "assumed: how far back the rule looks"
