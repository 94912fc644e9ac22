_target_: procedures.omp2007.Omp2007
description: OMP-2007 re-cast, from a refitted population model and recent index levels
alpha: auto
inertia: 0.5
power: 0.5
base_seasons: 3
recent_seasons: 3
limits: {max_rise: 0.1, max_cut: 0.1}
origins:
  alpha: "derived: the value at which the first season's target equals the current TAC"
  inertia: &paper "published: Johnston, Butterworth and Glazer (2010), appendix 2"
  power: *paper
  base_seasons: *paper
  recent_seasons: *paper
  limits: *paper
