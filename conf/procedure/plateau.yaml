_target_: procedures.plateau.Plateau
description: Zero at a low index, level on a plateau, and rising again above it
origins:
  tac: "assumed: the fishery's current TAC"
  reference: "assumed: the mean of the last three real values"
  recent_seasons: &ours "assumed: our choice for this rule"
  closed_at: *ours
  plateau_from: *ours
  plateau_to: *ours
  rise: *ours
