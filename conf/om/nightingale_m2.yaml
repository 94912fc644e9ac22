defaults: [_nightingale, _self_]
description: Age-structured from 1990, with a 2009 harvest rate of 0.05
k_sp: estimate
depletion_first: estimate
phi: 0.01
harvest_penalty: {year: 2009, rate: 0.05, sd: 0.05}
steepness: 0.91
length_cv: 0.424
male:
  selectivity: {l_star: 73.38, delta: 0.296, mu: 0.047}
female:
  selectivity: {l_star: 69.20, delta: 0.464, mu: 0.144}
