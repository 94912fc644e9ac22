defaults: [ry, _self_]
description: As ry, with one standard error taken off the yield
standard_errors: 1
