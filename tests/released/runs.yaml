# What the first release gave, with replicates=8 years=6: means by model and season.
run om=nightingale_m3 procedure=omp2007:
  title: omp2007 on nightingale_m3
  tac: [72.0, 74.74521, 78.66311, 84.7851, 90.12561, 94.93339]
  biomass: [743.5676, 778.2933, 810.5126, 839.7584, 864.5435, 883.7513]
run om=nightingale procedure=index_target om.recruitment.sd=0.6 om.members.nightingale_m2.weight=3:
  title: index_target on nightingale
  tac: [69.63257, 66.74417, 62.93669, 59.96356, 57.33951, 54.89027, 69.63257, 70.12557, 71.76593, 73.99316,
    76.48691, 78.89352, 69.63257, 70.38157, 72.0274, 74.31359, 76.94902, 79.4613, 69.63257, 69.99635,
    71.6062, 73.84179, 76.40902, 78.88406]
  biomass: [409.9056, 409.409, 410.3583, 412.9864, 416.7596, 421.3459, 1484.936, 1549.711, 1610.258, 1665.961,
    1714.263, 1751.648, 743.5676, 778.8984, 812.2433, 843.0981, 869.8385, 890.3365, 369.114, 385.9826,
    402.1556, 417.0742, 429.5972, 438.431]
run om=copied_model.yaml procedure=ry_window robustness=die_off robustness.event_start=1:
  title: ry_window on copied_model, with die_off
  tac: [72.88876, 67.57975, 62.4753, 60.41622, 61.19573, 63.31217]
  biomass: [296.7696, 302.7664, 309.399, 316.7212, 323.8805, 330.7559]
run om=west_coast procedure=coast_rule.yaml observation.lag.fims=2 implementation.sd=0.1:
  title: coast_rule on west_coast
  tac: [2388.736, 2375.396, 2363.846, 2403.37, 2425.4, 2348.228]
  biomass: [33660.78, 33105.05, 31455.7, 30261.07, 29382.26, 27846.29]
run om=torres procedure=index_slope observation.skip=midyear om.parameter_uncertainty=false:
  title: index_slope on torres
  tac: [575.6881, 563.4198, 556.5907, 483.6721, 475.0088, 508.9398]
  biomass: [2190.633, 2303.449, 2061.925, 1791.402, 2034.911, 2116.866]
run om=replacement_yield_set fishery=gough procedure=ry_cautious fishery.catch.2009=80:
  title: ry_cautious on replacement_yield_set (gough)
  tac: [82.5, 83.20798, 83.26624, 83.66105, 83.39432, 83.39868, 82.5, 83.03122, 82.88079, 83.12029, 82.67908,
    82.69355, 82.5, 82.35368, 81.80537, 81.70331, 80.86919, 80.68455]
  biomass: [269.1938, 282.7136, 296.436, 296.6026, 294.5059, 298.6638, 404.3462, 425.2903, 446.3994, 452.7402,
    457.2322, 469.3779, 545.9569, 570.8096, 594.8846, 603.9068, 613.295, 630.4459]
run om=mixed fishery=my_fishery procedure=gentle om.r=0.3:
  title: gentle on mixed (my_fishery)
  tac: [81.91505, 83.42002, 85.83025, 85.58275, 85.35377, 84.84427, 81.91505, 84.78312, 89.26748, 91.89983,
    94.21892, 95.33839]
  biomass: [709.1271, 702.2112, 697.426, 688.8492, 687.1406, 684.5967, 719.4951, 735.6002, 752.1064, 761.1554,
    773.826, 782.6733]
run om=production data=data.csv procedure=plateau fishery.indices.cpue.observed.2020=null:
  title: plateau on production (data)
  tac: [79.0, 79.0, 79.0, 79.0, 79.0, 79.18651]
  biomass: [843.2156, 841.5739, 844.3545, 842.5837, 852.2112, 856.4099]
? run om=custom om.model=model.py:Ricker fishery=my_fishery procedure=custom procedure.function=rules.py:follow_cpue
  +procedure.gain=2
: title: follow_cpue on custom (my_fishery)
  tac: [105.565, 121.3295, 146.6252, 133.6459, 111.891, 85.10842]
  biomass: [809.707, 774.5789, 744.7376, 682.3167, 650.5948, 646.0045]
