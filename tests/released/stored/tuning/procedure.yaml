format_version: 1
name: index_target_tuned
based_on: index_target
_target_: procedures.index_target.IndexTarget
limits:
  max_rise: 0.05
  max_cut: 0.05
  min_change: null
  floor: null
  ceiling: null
interval: 1
index: cpue
itar: 1.34027
ilim: 0.670135
alpha: 13.43012974997575
recent_seasons: 3
deepest_cut: 0.2
