process_cv: 0.1
members:
  fox: {based_on: production, shape: fox, weight: 3}
  constant: {based_on: replacement_yield, f_init: 0.1}
