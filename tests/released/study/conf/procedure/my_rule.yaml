description: Follows the trend in CPUE
function: rules.py:follow_cpue
gain: 1.0
limits: {max_rise: 0.1, max_cut: 0.2}
