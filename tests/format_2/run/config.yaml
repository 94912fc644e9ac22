format_version: 2
replicates: 4
years: 6
seed: 1
observation:
  scale: 1.0
  autocorrelation: 0.0
  lag: {}
  skip: []
  pattern: as_past
  every:
    cpue: 2
  when_closed: none
implementation:
  bias: 0.0
  sd: 0.0
keep: []
risk:
  of: biomass_change
  below: null
goal:
  of: biomass
  above: 150.0
periods:
  short:
  - 1
  - 2
  long: null
procedure:
  name: plateau
  based_on: plateau
  _target_: procedures.plateau.Plateau
  limits:
    max_rise: null
    max_cut: 0.05
    min_change: null
    floor: null
    ceiling: null
  interval: 1
  emergency:
    below: 2.0
    max_cut: 0.3
    index: null
    recent_seasons: 1
  index: null
  recent_seasons: 1
  tac: auto
  reference: auto
  closed_at: 0.2
  plateau_from: 0.8
  plateau_to: 1.2
  rise: 0.5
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
  name: replacement_yield
  based_on: replacement_yield
  _target_: operating_models.replacement_yield.ReplacementYield
  parameter_uncertainty: true
  priors:
    replacement_yield:
      kind: normal
      median: null
      mean: 85.0
      sd: 10.0
      a: null
      b: null
      shape: null
      scale: null
      lower: null
      upper: null
  process_cv: 0.2
  max_harvest_rate: 1.0
  f_init: null
  replacement_yield: estimate
  fishery: null
fishery:
  name: gough
  based_on: gough
  _target_: mse.Fishery
  catch:
    1997: 79.097
    1998: 99.628
    1999: 93.647
    2000: 73.617
    2001: 90.133
    2002: 76.608
    2003: 94.868
    2004: 65.245
    2005: 57.071
    2006: 56.646
    2007: 62.06
    2008: 67.533
    2009: 75.0
  indices:
    cpue:
      observed:
        1997: 0.823
        1998: 0.71
        1999: 0.877
        2000: 0.553
        2001: 0.576
        2002: 0.535
        2003: 0.637
        2004: 0.569
        2005: 1.063
        2007: 2.28
        2008: 2.378
      units: relative
      kind: abundance
      survey: null
      cv: null
      cv_by_season: {}
      catchability: null
      monitored: true
  current_tac: 75.0
  past_tac: {}
  units: t
  f_init: 0.7
  unreported: {}
  ages: {}
  lengths: null
checksums: {}
