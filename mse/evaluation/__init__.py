"""Performance statistics, computed from results alone."""
