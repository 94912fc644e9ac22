format_version: 3
replicates: 4
years: 3
seed: 1
observation:
  scale: 1.0
  autocorrelation: 0.0
  lag: {}
  skip: []
  pattern: as_past
  every:
    mean_length: 1
  when_closed: test_fishing
  length_sample: 200
implementation:
  bias: 0.0
  sd: 0.0
keep: []
risk:
  of: null
  below: null
goal:
  of: null
  above: null
periods:
  short: null
  long: null
procedure:
  name: effort_target
  based_on: effort_target
  _target_: procedures.effort.EffortTarget
  limits:
    max_rise: 0.1
    max_cut: 0.1
    min_change: null
    floor: null
    ceiling: null
  interval: 1
  emergency: null
  minimum_size: 75.0
  maximum_size: null
  adjust_index: false
  index: null
  itar: auto
  gain: 0.5
  recent_seasons: 3
robustness:
  name: none
  based_on: none
  _target_: mse.Robustness
  productivity: 1.0
  die_off: 0.0
  event_start: 3
  event_seasons: 5
  growth: 1.0
  creep: 0.0
  cpue_power: 1.0
  noise: 1.0
  missing: 0.0
  poaching: 0.0
  overcatch: 0.0
om:
  name: nightingale_m3
  based_on: nightingale_m3
  _target_: operating_models.aspm.model.Aspm
  parameter_uncertainty: true
  priors: {}
  draws: null
  k_sp: estimate
  depletion_first: estimate
  phi: 0.01
  steepness: 0.91
  steepness_prior:
    mean: 0.9
    sd: 0.2
  natural_mortality: 0.1
  age_at_maturity: 6
  plus_age: 20
  male:
    growth:
      linf: 125.0
      kappa: 0.096
      t0: 0.0
    mass:
      coefficient: 0.0005
      exponent: 3.0
    selectivity:
      l_star: 73.39
      delta: 0.296
      mu: 0.045
  female:
    growth:
      linf: 90.0
      kappa: 0.186
      t0: 0.0
    mass:
      coefficient: 0.0005
      exponent: 3.0
    selectivity:
      l_star: 69.19
      delta: 0.463
      mu: 0.143
  length_cv: 0.422
  longest: 180
  minimum_size: 70.0
  discard_mortality: 0.1
  max_harvest_rate: 1.0
  early_catch:
    1990: 53.0
  length_weight: 0.1
  harvest_penalty:
    year: 2009
    rate: 0.1
    sd: 0.05
  recruitment:
    sd: 0.4
    autocorrelation: 0.0
    curve_is: mean
    past: false
  fishery: nightingale
fishery:
  name: nightingale
  based_on: nightingale
  _target_: mse.Fishery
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
      observed:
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
      units: relative
      kind: abundance
      survey: null
      cv: null
      cv_by_season: {}
      catchability: null
      monitored: true
  current_tac: 72.0
  past_tac: {}
  units: t
  f_init: 0.7
  unreported: {}
  ages: {}
  lengths: null
  mean_length: {}
  discards: {}
  open_from: null
checksums: {}
