"""One index from several areas' own."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from mse.errors import MseError, unknown


def combine_areas(areas: pd.DataFrame, weights: Mapping[str, float]) -> pd.Series:
    """The weighted mean of area series, each first divided by its own geometric mean.

    `areas` has a row for each season and a column for each area. The weights are scaled to sum
    to 1. A season that lacks one of the weighted areas gets NaN.
    """
    for name in weights:
        if name not in areas:
            raise unknown("area", name, map(str, areas))
    shares = pd.Series(weights, dtype=float)
    if not ((shares >= 0).all() and shares.sum() > 0):
        raise MseError("The weights should be zero or more, and not all zero.")
    used = areas[shares.index[shares > 0]].astype(float)
    if (used <= 0).any(axis=None):
        raise MseError("Every value of an index should be above zero. Leave a missing one empty.")
    relative = used / np.exp(np.log(used).mean())
    return (relative * shares[used.columns] / shares.sum()).sum(axis=1, skipna=False)
