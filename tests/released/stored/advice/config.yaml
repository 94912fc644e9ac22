format_version: 1
procedure:
  name: omp2007
  based_on: omp2007
  _target_: procedures.omp2007.Omp2007
  limits:
    max_rise: 0.1
    max_cut: 0.1
    min_change: null
    floor: null
    ceiling: null
  interval: 1
  alpha: 4560.0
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
fishery:
  name: west_coast
  based_on: west_coast
  _target_: mse.Fishery
  catch:
    1990: 3437.0
    1991: 2935.0
    1992: 2645.0
    1993: 2588.0
    1994: 2302.0
    1995: 1895.0
    1996: 2170.0
    1997: 2258.0
    1998: 2041.0
    1999: 2675.0
    2000: 2014.0
    2001: 2541.0
    2002: 3045.0
    2003: 3237.0
    2004: 3360.0
    2005: 2318.0
    2006: 3391.0
    2007: 2120.0
    2008: 2319.0
    2009: 2393.0
  indices:
    trap:
      observed:
        1993: 0.749
        1994: 0.597
        1995: 0.826
        1996: 1.021
        1997: 1.125
        1998: 1.275
        1999: 1.186
        2000: 1.311
        2001: 1.822
        2002: 1.709
        2003: 1.35
        2004: 1.172
        2005: 0.83
        2006: 1.018
        2007: 0.71
        2008: 0.754
        2009: 0.869
      units: relative
      kind: abundance
      survey: null
      cv: null
      cv_by_season: {}
      catchability: null
      monitored: true
    hoop:
      observed:
        1993: 0.915
        1994: 0.788
        1995: 1.058
        1996: 1.129
        1997: 1.101
        1998: 1.206
        1999: 1.149
        2000: 1.07
        2001: 1.57
        2002: 0.963
        2003: 0.977
        2004: 0.818
        2005: 0.944
        2006: 0.788
        2007: 1.004
        2008: 1.23
        2009: 1.244
      units: relative
      kind: abundance
      survey: null
      cv: null
      cv_by_season: {}
      catchability: null
      monitored: true
    fims:
      observed:
        1992: 2.725
        1993: 1.117
        1994: 0.984
        1995: 2.069
        1996: 3.639
        1997: 1.009
        1998: 1.849
        1999: 1.445
        2000: 1.098
        2001: 1.157
        2002: 0.699
        2003: 1.288
        2004: 1.022
        2005: 1.07
        2006: 0.766
        2007: 1.125
        2008: 1.218
        2009: 0.821
      units: relative
      kind: abundance
      survey: fims
      cv: null
      cv_by_season: {}
      catchability: null
      monitored: true
    growth:
      observed:
        1992: 2.887
        1993: 3.468
        1994: 3.523
        1995: 3.908
        1996: 4.899
        1997: 3.515
        1998: 2.952
        1999: 3.151
        2000: 4.334
        2001: 3.668
        2002: 3.82
        2003: 2.793
        2004: 3.814
        2005: 2.981
        2006: 2.853
        2007: 2.3
        2008: 3.756
        2009: 3.012
      units: mm a year
      kind: growth
      survey: tagging
      cv: null
      cv_by_season: {}
      catchability: null
      monitored: true
  current_tac: 2392.86
  past_tac: {}
  units: t
  f_init: auto
  unreported:
    poaching:
      every_season: 500.0
      by_season: {}
    interim_relief:
      every_season: 0.0
      by_season:
        2007: 174.0
        2008: 170.0
        2009: 278.0
  ages: {}
  lengths: null
checksums: {}
