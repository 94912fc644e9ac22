defaults: [_aggregated, _self_]
_target_: operating_models.west_coast.GrowthDriven
description: Production driven by somatic growth, which stays at its recent level
fishery: west_coast
b: -2.5636
growth: {mean: recent, sd: auto, autocorrelation: auto}
origins:
  b: "published: Johnston, Butterworth and Glazer (2010), appendix 2"
  growth.mean: "assumed: growth stays around its mean of 2005-2009"
  growth: "derived: from the logarithms of the real growth series"
caveat: >-
  The west coast model has the same form as the estimator inside omp2007, which flatters that rule.
  om=west_coast_set puts a production model beside it.
