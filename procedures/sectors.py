"""How the west coast's TAC is shared out (Johnston, Butterworth and Glazer 2010, appendix 2)."""

from collections.abc import Mapping
from dataclasses import field

import numpy as np

from mse.arrays import Array
from mse.settings import NonNegative, Share, settings


@settings
class SteadyShare:
    """A tonnage that stays as it is while it lies within a band of shares of the TAC."""

    current: NonNegative
    lowest: Share
    highest: Share
    reset: Share
    """The share that it takes once it leaves the band."""
    most: NonNegative

    def __post_init__(self) -> None:
        if not self.lowest <= self.reset <= self.highest:
            raise ValueError("needs its reset between its lowest and highest shares")

    def next(self, last: Array, tac: Array) -> Array:
        outside = (last < self.lowest * tac) | (last > self.highest * tac)
        return np.minimum(np.where(outside, self.reset * tac, last), self.most)


@settings
class Sectors:
    recreational: SteadyShare
    nearshore: SteadyShare
    areas: dict[str, dict[str, NonNegative]] = field(default_factory=dict)
    """For `nearshore` and `offshore`: tonnages by area, whose proportions are kept."""

    def __post_init__(self) -> None:
        if self.recreational.highest + self.nearshore.highest > 1:
            raise ValueError("could give the recreational and nearshore sectors more than the TAC")
        if set(self.areas) not in (set(), {"nearshore", "offshore"}):
            raise ValueError("needs areas for nearshore and offshore, and for no other sector")
        if not all(any(amounts.values()) for amounts in self.areas.values()):
            raise ValueError("needs an area above zero for each sector")

    def allocate(self, tac: Array, last: Mapping[str, Array]) -> dict[str, Array]:
        recreational = self.recreational.next(last["recreational"], tac)
        nearshore = self.nearshore.next(last["nearshore"], tac)
        commercial = tac - recreational
        return {
            "recreational": recreational,
            "nearshore": nearshore,
            "offshore": commercial - nearshore,
            "commercial": commercial,
        }

    def split_by_area(self, allocation: Mapping[str, float]) -> dict[str, dict[str, float]]:
        names = sorted({area for amounts in self.areas.values() for area in amounts})
        split = {
            sector: {
                a: allocation[sector] * amounts.get(a, 0) / sum(amounts.values()) for a in names
            }
            for sector, amounts in self.areas.items()
        }
        if split:
            split["commercial"] = {a: split["nearshore"][a] + split["offshore"][a] for a in names}
        return split
