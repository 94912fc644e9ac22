description: Reference set of Nightingale Models 1-4, equally weighted
members:
  nightingale_m1: {weight: 1}
  nightingale_m2: {weight: 1}
  nightingale_m3: {weight: 1}
  nightingale_m4: {weight: 1}
