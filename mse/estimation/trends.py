"""Trends of series on the log scale."""

import numpy as np

from mse.arrays import Array, ratio

_NOTICEABLE = 0.1  # over the whole series, in logarithms


def log_slope(index: Array) -> Array:
    """The least-squares slope of ln(index) per season, along axis 0. NaN without two values."""
    seen = np.isfinite(index)
    time = np.arange(len(index)).reshape(-1, *[1] * (index.ndim - 1))
    centred = (time - ratio((time * seen).sum(axis=0), seen.sum(axis=0))) * seen
    rise = (centred * np.log(np.where(seen, index, 1.0))).sum(axis=0)
    return ratio(rise, (centred**2).sum(axis=0), if_zero=np.nan)


def opposed_trend(name: str, index: Array, biomass: Array) -> str | None:
    """A warning if the index has moved one way and the fitted biomass the other.

    Both are judged by their slope, and by where they end against where they began.
    """
    seen = np.flatnonzero(np.isfinite(index))
    if seen.size < 2:
        return None
    both = np.stack([index, np.where(np.isfinite(index), np.maximum(biomass, 1e-30), np.nan)], 1)
    logs = np.log(both[seen])
    by_ends = (logs[-3:, 0].mean() - logs[:3, 0].mean(), logs[-1, 1] - logs[0, 1])
    for observed, fitted in (log_slope(both) * np.ptp(seen), by_ends):
        if abs(observed) > _NOTICEABLE and observed * fitted < 0:
            ways = ("fell", "rises") if observed < 0 else ("rose", "falls")
            return f"The index '{name}' {ways[0]} but the fitted biomass {ways[1]}."
    return None
