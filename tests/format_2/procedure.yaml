format_version: 2
name: index_target_tuned
based_on: index_target
_target_: procedures.index_target.IndexTarget
limits:
  max_rise: 0.5
  max_cut: 0.5
  min_change: null
  floor: null
  ceiling: null
interval: 1
emergency: null
index: cpue
itar: 1.11851
ilim: 0.559255
alpha: 16.092837793135512
recent_seasons: 3
deepest_cut: 0.2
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
