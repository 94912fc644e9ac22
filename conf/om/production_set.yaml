description: Reference set of Schaefer and Fox, from K and from an estimated depletion. On any fishery
members:
  schaefer: {based_on: production}
  fox: {based_on: production, shape: fox}
  schaefer_depleted: {based_on: production, depletion_first: estimate}
  fox_depleted: {based_on: production, shape: fox, depletion_first: estimate}
