description: Reference set of recent growth, historic growth and a Schaefer model
members:
  recent_growth: {based_on: west_coast}
  historic_growth: {based_on: west_coast, growth: {mean: 3.504}}
  schaefer_depleted:
    based_on: production
    depletion_first: estimate
    priors:  # left free, r comes out near 1.5, which no slow-growing lobster has
      r: {kind: lognormal, median: 0.2, sd: 0.4, upper: 0.6}
