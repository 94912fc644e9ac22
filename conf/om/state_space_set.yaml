description: Reference set of Schaefer and Fox with process error, from K and from an estimated depletion. On any fishery
added_later: true
members:
  schaefer: {based_on: state_space}
  fox: {based_on: state_space, shape: fox}
  schaefer_depleted: {based_on: state_space, depletion_first: estimate}
  fox_depleted: {based_on: state_space, shape: fox, depletion_first: estimate}
