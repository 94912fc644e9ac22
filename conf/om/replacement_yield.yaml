defaults: [_aggregated, _self_]
_target_: operating_models.replacement_yield.ReplacementYield
description: Constant production, without K or MSY. On any fishery
