_target_: procedures.omp2007.Omp2007
description: OMP-2007 re-cast, from a refitted population model and recent index levels
alpha: auto
inertia: 0.5
power: 0.5
recent_seasons: 3
limits: {max_rise: 0.1, max_cut: 0.1}
origins:
  alpha: "derived: the value at which the first season's target equals the current TAC"
  inertia: &paper "published: Johnston, Butterworth and Glazer (2010), appendix 2"
  power: *paper
  recent_seasons: *paper
  limits: *paper
for_fishery:
  west_coast:
    alpha: 4560
    weights: {trap: 0.4, hoop: 0.4, fims: 0.2}
    base_seasons: {fims: 4}
    growth: {historic: 3.504, b: -2.5636, seasons: 5, headroom: 0.15, centre: 1.0, width: 0.08}
    sectors:
      recreational: {current: 257, lowest: 0.08, highest: 0.12, reset: 0.10, most: 450}
      nearshore: {current: 451, lowest: 0.16, highest: 0.24, reset: 0.195, most: 800}
      areas:
        nearshore: {A1-2: 24.17, A3-4: 72.48, A5-6: 32.20, A7: 0, A8+: 322.15}
        offshore: {A1-2: 0, A3-4: 53.60, A5-6: 0, A7: 396.55, A8+: 1128.07}
    origins:
      alpha: *paper
      weights: *paper
      base_seasons: *paper
      growth: *paper
      sectors.recreational: *paper
      sectors.nearshore: *paper
      sectors.areas: "derived: the paper gives no rule for areas, so each sector keeps the proportions of its Table 2"
