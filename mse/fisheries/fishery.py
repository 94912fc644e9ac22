"""The Fishery type. A season is named by its first year: 2008/9 is 2008."""

from collections.abc import Iterable, Mapping
from dataclasses import field
from typing import Literal

import numpy as np

from mse.arrays import Array
from mse.errors import unknown
from mse.settings import Auto, NonNegative, Positive, PositiveShare, Year, settings


def by_season(values: Mapping[int, float | None], years: Iterable[int]) -> Array:
    """The values of those seasons, and NaN where there is none."""
    return np.array([values.get(year) for year in years], dtype=float)


@settings
class Series:
    """One monitoring series. A value is filed under the season in which it was measured."""

    observed: dict[Year, Positive | None] = field(default_factory=dict)
    units: str = "relative"
    kind: Literal["abundance", "growth"] = "abundance"
    """An abundance index follows the stock. A growth series follows its environment."""

    @property
    def years(self) -> list[int]:
        """The seasons with a value, in order."""
        return sorted(year for year, value in self.observed.items() if value is not None)


@settings
class Fishery:
    """What is known about a fishery. Management starts in the season after its last catch."""

    catch: dict[Year, NonNegative]
    """Legal catch in every season, without a gap."""
    indices: dict[str, Series]
    current_tac: NonNegative | None = None
    """The TAC of the last season. Without one, that season's catch stands for it."""
    units: str = "t"
    """Of catch, TAC and biomass."""
    f_init: PositiveShare | Auto = "auto"
    """The first season's harvest rate, for the replacement-yield model."""

    def __post_init__(self) -> None:
        if not any(self.catch.values()):
            raise ValueError("needs a catch above zero in at least one season")
        if gaps := [year for year in self.years if year not in self.catch]:
            raise ValueError(f"has no catch for {gaps[0]}: give one, or 0 for a closed season")
        if not self.abundance_indices:
            raise ValueError("needs at least one abundance index")
        for name, series in self.indices.items():
            if outside := [year for year in series.years if year not in self.catch]:
                raise ValueError(
                    f"has {name} for {outside[0]} but no catch: add the catch or drop that value"
                )

    @property
    def years(self) -> range:
        """The past seasons."""
        return range(min(self.catch), max(self.catch) + 1)

    @property
    def next_year(self) -> int:
        """The first managed season."""
        return self.years.stop

    @property
    def last_tac(self) -> float:
        return self.catch[self.years[-1]] if self.current_tac is None else self.current_tac

    @property
    def abundance_indices(self) -> list[str]:
        return [name for name, series in self.indices.items() if series.kind == "abundance"]

    def chosen_indices(self, names: Iterable[str]) -> tuple[str, ...]:
        """The abundance indices that a setting names, or all of them if it names none."""
        chosen = tuple(names) or tuple(self.abundance_indices)
        for name in chosen:
            if name not in self.abundance_indices:
                raise unknown("abundance index", name, self.abundance_indices)
        return chosen
