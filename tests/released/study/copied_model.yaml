defaults: [_nightingale, _self_]
description: A copy of a shipped entry
k_sp: estimate
depletion_first: estimate
phi: 0.01
harvest_penalty: {year: 2009, rate: 0.15, sd: 0.05}
steepness: 0.91
length_cv: 0.422
male:
  selectivity: {l_star: 73.39, delta: 0.296, mu: 0.045}
female:
  selectivity: {l_star: 69.19, delta: 0.463, mu: 0.143}
