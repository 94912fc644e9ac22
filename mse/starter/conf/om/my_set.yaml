description: Two shapes of production, and a stock that was already fished when the record starts
members:
  schaefer: {based_on: state_space, weight: 2}
  fox: {based_on: state_space, shape: fox, weight: 2}
  depleted: {based_on: state_space, depletion_first: estimate, weight: 1}
