format_version: 1
name: omp2007_tuned
based_on: omp2007
_target_: procedures.omp2007.Omp2007
limits:
  max_rise: 0.1
  max_cut: 0.1
  min_change: null
  floor: null
  ceiling: null
interval: 1
alpha: 4205.72
inertia: 0.5
power: 0.5
weights:
  trap: 0.4
  hoop: 0.4
  fims: 0.2
base_seasons:
  fims: 4
recent_seasons: 3
growth:
  historic: 3.504
  b: -2.5636
  seasons: 5
  headroom: 0.15
  centre: 1.0
  width: 0.08
f_init: null
sectors:
  recreational:
    current: 257.0
    lowest: 0.08
    highest: 0.12
    reset: 0.1
    most: 450.0
  nearshore:
    current: 451.0
    lowest: 0.16
    highest: 0.24
    reset: 0.195
    most: 800.0
  areas:
    nearshore:
      A1-2: 24.17
      A3-4: 72.48
      A5-6: 32.2
      A7: 0.0
      A8+: 322.15
    offshore:
      A1-2: 0.0
      A3-4: 53.6
      A5-6: 0.0
      A7: 396.55
      A8+: 1128.07
