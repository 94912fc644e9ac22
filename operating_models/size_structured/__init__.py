"""Numbers by sex and size, for animals that cannot be aged.

A season runs: natural deaths, a short fishing season, mating, more natural deaths, moulting, and
recruits. Arrays are (sex, class, replicate), and sizes are in mm.
"""

from operating_models.size_structured.model import SizeStructured

__all__ = ["SizeStructured"]
