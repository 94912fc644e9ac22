defaults: [_nightingale, _self_]
description: Age-structured, unfished in 1949, with K held. Fits the CPUE badly
k_sp: 1034
depletion_first: 1
phi: 0
steepness: 0.95
length_cv: 0.1
male:
  selectivity: {l_star: 71.02, delta: 0.3, mu: 0.074}
female:
  selectivity: {l_star: 69.53, delta: 0.3, mu: 0.165}
early_catch: {1949: 103.6}
origins:
  k_sp: "published: Johnston and Butterworth (2010a), Table 1. Not refitted: our constant early catches would push it down to the harvest cap"
  depletion_first: "published: Johnston and Butterworth (2010a), section 5.1"
