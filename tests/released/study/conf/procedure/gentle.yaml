based_on: my_rule
gain: 0.25
limits.max_cut: 0.02
