_target_: procedures.constant_catch.ConstantCatch
description: The same TAC every season (procedure.tac=, by default the current one)
tac: auto
origins:
  tac: "assumed: the fishery's current TAC"
