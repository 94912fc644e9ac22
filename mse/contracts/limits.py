"""Limits on the TAC that any rule can take."""

from collections.abc import Iterator

import numpy as np

from mse.arrays import Array
from mse.settings import NonNegative, Share, settings


@settings
class Limits:
    """The first three are shares of the last TAC. None is no limit."""

    max_rise: NonNegative | None = None
    max_cut: Share | None = None
    min_change: Share | None = None
    """A smaller change is not made."""
    floor: NonNegative | None = None
    ceiling: NonNegative | None = None

    def __post_init__(self) -> None:
        if self.floor is not None and self.ceiling is not None and self.floor > self.ceiling:
            raise ValueError("has a floor above its ceiling")
        for largest in (self.max_rise, self.max_cut):
            if largest and self.min_change and self.min_change > largest:
                raise ValueError("has a min_change above its largest change, so nothing could move")

    def stages(
        self, wanted: Array, last: Array, max_cut: Array | None = None
    ) -> Iterator[tuple[str, Array]]:
        """The TAC after each limit in turn, so the floor and the ceiling have the last word.

        A share of zero is zero, so `max_rise` does not hold a closed fishery shut. A rule may
        pass a `max_cut` of its own for the season, and where that is NaN the usual one holds.
        """
        tac = wanted
        cut: Array | float | None = self.max_cut
        if max_cut is not None:
            cut = np.where(np.isfinite(max_cut), max_cut, 1.0 if cut is None else cut)
        if self.min_change is not None:
            tac = np.where(np.abs(tac - last) < self.min_change * last, last, tac)
            yield "min_change", tac
        if self.max_rise is not None:
            tac = np.where(last > 0, np.minimum(tac, last * (1 + self.max_rise)), tac)
            yield "max_rise", tac
        if cut is not None:
            tac = np.maximum(tac, last * (1 - cut))
            yield "max_cut", tac
        if self.floor is not None:
            tac = np.maximum(tac, self.floor)
            yield "floor", tac
        if self.ceiling is not None:
            yield "ceiling", np.minimum(tac, self.ceiling)
