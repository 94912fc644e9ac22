"""Limits that any rule can take: on its TAC, or on its effort if it sets no TAC."""

from collections.abc import Iterator

import numpy as np

from mse.arrays import Array
from mse.estimation.trends import mean_of, recent_values
from mse.fisheries.observations import Observations
from mse.settings import Count, Label, NonNegative, Positive, Share, settings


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

    def largest_cut(self, rules_own: Array | None) -> Array | float:
        usual = 1.0 if self.max_cut is None else self.max_cut
        return usual if rules_own is None else np.where(np.isfinite(rules_own), rules_own, usual)

    def stages(
        self,
        wanted: Array,
        last: Array,
        max_cut: Array | None = None,
        max_rise: Array | None = None,
    ) -> Iterator[tuple[str, Array]]:
        """The TAC after each limit in turn, so the floor and the ceiling have the last word.

        A share of zero is zero, so `max_rise` does not hold a closed fishery shut. A rule may
        pass largest changes of its own for the season, and where one is NaN the usual one holds.
        """
        tac = wanted
        cut = self.max_cut if max_cut is None else self.largest_cut(max_cut)
        if self.min_change is not None:
            tac = np.where(np.abs(tac - last) < self.min_change * last, last, tac)
            yield "min_change", tac
        if self.max_rise is not None or max_rise is not None:
            rise: Array | float = np.inf if self.max_rise is None else self.max_rise
            rise = rise if max_rise is None else np.where(np.isnan(max_rise), rise, max_rise)
            tac = np.minimum(tac, np.where(last > 0, last, np.inf) * (1 + rise))
            yield "max_rise", tac
        if cut is not None:
            tac = np.maximum(tac, last * (1 - cut))
            yield "max_cut", tac
        if self.floor is not None:
            tac = np.maximum(tac, self.floor)
            yield "floor", tac
        if self.ceiling is not None:
            yield "ceiling", np.minimum(tac, self.ceiling)


@settings
class Emergency:
    """Allows deeper cuts than the limits do, while the recent index is below a level."""

    below: Positive
    """In the index's own units."""
    max_cut: Share
    index: Label | None = None
    """None is the one that the rule reads, or else the fishery's best abundance index."""
    recent_seasons: Count = 3

    def largest_cut(self, data: Observations, usual: Array | float) -> Array:
        recent = mean_of(recent_values(data.indices[str(self.index)], self.recent_seasons))
        return np.where(recent < self.below, np.maximum(usual, self.max_cut), usual)
