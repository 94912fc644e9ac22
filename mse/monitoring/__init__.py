"""From raw logbooks, transects, lengths and landings to the inputs of a model."""
