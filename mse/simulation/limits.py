"""Limits on the TAC that any rule can take."""

import numpy as np

from mse.arrays import Array
from mse.settings import NonNegative, Share, settings


@settings
class Limits:
    """How far the TAC may move in one season, as shares of the last TAC. None is no limit."""

    max_rise: NonNegative | None = None
    max_cut: Share | None = None

    def apply(self, wanted: Array, last: Array) -> Array:
        """The TAC nearest to the one wanted. A closed fishery may reopen at any TAC."""
        tac = wanted
        if self.max_rise is not None:
            tac = np.where(last > 0, np.minimum(tac, last * (1 + self.max_rise)), tac)
        if self.max_cut is not None:
            tac = np.maximum(tac, last * (1 - self.max_cut))
        return tac
