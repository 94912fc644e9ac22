format_version: 2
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
