description: As torres_set with the recruitment sd estimated, and held at 0.3 and at 0.6
added_later: true
members:
  fitted_h50: {based_on: torres, recruitment_sd: estimate, steepness: 0.5}
  fitted_h70: {based_on: torres, recruitment_sd: estimate}
  twice_h50: {based_on: torres, recruitment_sd: estimate, steepness: 0.5, scale: 2}
  twice_h70: {based_on: torres, recruitment_sd: estimate, scale: 2}
  steady: {based_on: torres, recruitment_sd: 0.3}
  erratic: {based_on: torres, recruitment_sd: 0.6}
