defaults: [_ices, _self_]
_target_: procedures.ices.IcesRfb
description: "ICES's rule for an index and lengths: its trend, mean length, and a safeguard"
added_later: true
for_fishery:
  nightingale:
    lc: 70
    linf: 107.5
    origins:
      lc: "assumed: the size limit, since no length samples are published"
      linf: "derived: the mean of the two sexes' stand-in growth curves"
