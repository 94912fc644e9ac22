_target_: procedures.integrated_tac.IntegratedTac
description: Refits the Torres Strait model each season, for a preliminary and a final TAC
origins:
  harvest_rate: "assumed: the mean of the fit to the real seasons"
  full_at: &ramp "assumed: the report gives no harvest control rule"
  closed_at: *ramp
  preliminary_interval: "published: Plagányi et al. (2010), recommendations for management"
  biology: "assumed: the rule takes the default values of om=torres, whatever the truth"
