description: Two shapes of production, and a noisier future
members:
  schaefer: {based_on: production, weight: 2}
  fox: {based_on: production, shape: fox, weight: 2}
  noisy: {based_on: production, process_cv: 0.5, weight: 1}
