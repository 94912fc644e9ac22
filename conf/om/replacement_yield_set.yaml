description: Reference set of three first harvest rates. On any fishery
members:
  f_init_high: {based_on: replacement_yield, f_init: highest}
  f_init_middle: {based_on: replacement_yield, f_init: middle}
  f_init_low: {based_on: replacement_yield, f_init: lowest}
for_fishery:
  gough: &islands
    members:
      f_init_high: {f_init: 0.7}
      f_init_middle: {f_init: 0.5}
      f_init_low: {f_init: 0.3}
  inaccessible: *islands
  nightingale: *islands
  tristan: *islands
