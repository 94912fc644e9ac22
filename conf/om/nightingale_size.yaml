_target_: operating_models.size_structured.SizeStructured
description: Nightingale Model 3 by size instead of age, with past recruitment deviations
added_later: true
fishery: nightingale
caveat: >-
  No growth increments, moults or length samples are published for Nightingale. The sizes in
  nightingale_size rest on stand-ins, so it tests a conclusion and does not assess the stock.
k_sp: estimate
depletion_first: estimate
f_before: 0.01
steepness: 0.91
natural_mortality: 0.1
sizes: {lowest: 40, highest: 130, width: 5}
# A von Bertalanffy curve adds (Linf - size) * (1 - exp(-kappa)) in a year.
male:
  growth: {intercept: 11.442, slope: -0.09154, variance_per_mm: 1}
  mass: {coefficient: 0.0005, exponent: 3}
  selectivity: {l50: 73.39, spread: 3.378, decline: 0.045}
female:
  growth: {intercept: 15.275, slope: -0.16973, variance_per_mm: 1}
  mass: {coefficient: 0.0005, exponent: 3}
  maturity: {l50: 57.6, spread: 2}
  selectivity: {l50: 69.19, spread: 2.160, decline: 0.143}
recruits: {mean: 44, sd: 2.5, age: 4}
recruitment: {sd: 0.4, past: true}
minimum_size: 70
discard_mortality: 0.1
early_catch: {1990: 53}
harvest_penalty: {year: 2009, rate: 0.1, sd: 0.05}
origins:
  steepness: &table "published: Johnston and Butterworth (2010a), Table 1, Model 3"
  male.selectivity: *table
  female.selectivity: *table
  natural_mortality: "published: Johnston and Butterworth (2010a), section 3"
  discard_mortality: "published: Johnston and Butterworth (2010a), section 1"
  f_before: &models "published: Johnston and Butterworth (2010a), section 5.1"
  harvest_penalty: *models
  harvest_penalty.sd: "assumed: the paper gives no form for the penalty; ours is normal in the log of the rate"
  male.growth: &growth "derived: a stand-in, not a measurement. It is a year's step on the stand-in curve of Models 1-4, taken as one moult"
  female.growth: *growth
  male.growth.variance_per_mm: &spread "assumed: a stand-in, since no tag recaptures are published"
  female.growth.variance_per_mm: *spread
  female.maturity: "derived: a stand-in. Models 1-4 mature between ages 5 and 6, and this is the size halfway"
  female.maturity.spread: "assumed: a stand-in"
  recruits: "derived: a stand-in. It is about the size at age 4 on the curves of Models 1-4"
  early_catch: "derived: the stand-in of Models 2-4"
  male.mass: &mass "assumed: grams from carapace length in mm; the paper's own values are not published"
  female.mass: *mass
  minimum_size: "assumed: the limit at Gough and Inaccessible until 2003, in mm"
  recruitment: "assumed: the paper estimates no recruitment variability"
  sizes: "assumed: our choice of classes"
  retention_spread: "assumed: fishers keep exactly what is legal"
  berried: &as_the_paper "assumed: as in Models 1-4"
  other_deaths: *as_the_paper
  fishing_at: *as_the_paper
  mating_at: *as_the_paper
  max_fishing_mortality: "assumed: fishers can take at most 95% of a size in a season"
  length_sample: "assumed: the effective size of a real sample of lengths"
