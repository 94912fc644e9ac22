defaults: [omp2007, _self_]
alpha: 5000
power: ${.inertia}
