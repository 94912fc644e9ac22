defaults: [_ices, _self_]
_target_: procedures.ices.IcesChr
description: "ICES's constant harvest rate: the index times a target rate, and a safeguard"
added_later: true
origins:
  rate_share: "assumed: the target is the whole of that mean rate"
  recent_values: "published: ICES takes the latest value alone"
  discard_rate: "derived: the mean share of the real catch that was discarded"
