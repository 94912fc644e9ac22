_target_: procedures.effort.ConstantEffort
description: The same effort every season (procedure.effort=, where 1 is the last real season's)
added_later: true
effort: 1
origins:
  effort: "assumed: the effort of the last real season"
