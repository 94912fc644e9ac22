format_version: 3
name: ry_tuned
based_on: ry
_target_: procedures.ry.ReplacementYieldRule
limits:
  max_rise: 0.1
  max_cut: 0.1
  min_change: null
  floor: null
  ceiling: null
interval: 1
emergency: null
minimum_size: null
maximum_size: null
adjust_index: false
f_init: 0.7
indices:
- cpue
multiplier: 1.08518
standard_errors: 0.0
window: null
_tuned_on_:
  units: t
  catch:
    1997: 52.474
    1998: 51.812
    1999: 52.623
    2000: 52.536
    2001: 57.037
    2002: 56.614
    2003: 57.472
    2004: 61.368
    2005: 62.276
    2006: 62.333
    2007: 65.584
    2008: 72.259
    2009: 72.0
  indices:
    cpue:
      1997: 0.332
      1998: 0.642
      2000: 0.757
      2001: 0.771
      2002: 0.811
      2003: 1.439
      2004: 1.516
      2005: 1.409
      2007: 1.169
      2008: 1.154
