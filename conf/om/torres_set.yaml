description: Reference set of the fitted stock size and twice it, by steepness 0.5 and 0.7
members:
  fitted_h50: {based_on: torres, steepness: 0.5}
  fitted_h70: {based_on: torres}
  twice_h50: {based_on: torres, steepness: 0.5, scale: 2}
  twice_h70: {based_on: torres, scale: 2}
