defaults: [ry, _self_]
description: As ry, fitted to the last ten seasons only
window: 10
