# What Nightingale Models 1-4 share.
_target_: operating_models.aspm.Aspm
fishery: nightingale
natural_mortality: 0.1
age_at_maturity: 6
plus_age: 20
longest: 180
discard_mortality: 0.1
max_harvest_rate: 1.0
minimum_size: 70
male:
  growth: {linf: 125, kappa: 0.096, t0: 0}
  mass: {coefficient: 0.0005, exponent: 3}
female:
  growth: {linf: 90, kappa: 0.186, t0: 0}
  mass: {coefficient: 0.0005, exponent: 3}
early_catch: {1990: 53}
recruitment: {sd: 0.4, autocorrelation: 0, curve_is: mean}
origins:
  steepness: &table "published: Johnston and Butterworth (2010a), Table 1"
  length_cv: *table
  male.selectivity: *table
  female.selectivity: *table
  natural_mortality: &biology "published: Johnston and Butterworth (2010a), section 3"
  age_at_maturity: *biology
  plus_age: *biology
  longest: *biology
  discard_mortality: &dynamics "published: Johnston and Butterworth (2010a), section 1"
  max_harvest_rate: *dynamics
  phi: &models "published: Johnston and Butterworth (2010a), section 5.1"
  harvest_penalty: *models
  harvest_penalty.sd: "assumed: the paper gives no form for the penalty; ours is normal in the log of the rate"
  male.growth: &calibrated "derived: a stand-in, not a measurement. One joint least-squares calibration against 17 entries of Johnston and Butterworth (2010a), Table 1, gave growth and early catches"
  female.growth: *calibrated
  early_catch: *calibrated
  male.mass: &mass "assumed: grams from carapace length in mm; the paper's own values are not published"
  female.mass: *mass
  minimum_size: "assumed: the limit at Gough and Inaccessible until 2003, in mm"
  recruitment: "assumed: the paper estimates no recruitment variability"
  steepness_prior: "published: Johnston and Butterworth (2010a), section 4.1. Used if steepness is estimated"
  length_weight: "published: Johnston and Butterworth (2010a), section 5.1. Used if there are lengths"
