defaults: [_ices, _self_]
_target_: procedures.ices.IcesRb
description: "ICES's rule for an index alone: its trend, a safeguard, and a cut by half"
added_later: true
