defaults: [_nightingale, _self_]
description: Age-structured from 1990, with a 2009 harvest rate of 0.2
k_sp: estimate
depletion_first: estimate
phi: 0.01
harvest_penalty: {year: 2009, rate: 0.2, sd: 0.05}
steepness: 0.91
length_cv: 0.456
male:
  selectivity: {l_star: 74.12, delta: 0.279, mu: 0.045}
female:
  selectivity: {l_star: 69.16, delta: 0.464, mu: 0.142}
