"""Levels and trends of series that may have gaps. Seasons run along axis 0."""

from collections.abc import Mapping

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


def recent_values(index: Array, seasons: int) -> Array:
    """The last seasons of an index, newest first. Where none was observed, its latest value."""
    recent = np.array(index[: -seasons - 1 : -1])
    if (stale := np.isnan(recent).all(axis=0)).any():
        earlier = index[::-1, stale]
        recent[0, stale] = earlier[np.isfinite(earlier).argmax(axis=0), np.arange(stale.sum())]
    return recent


def latest_values(index: Array, count: int) -> Array:
    """The last values that were observed, whenever that was, newest first. NaN fills the rest."""
    newest_first = index[::-1]
    order = np.argsort(np.isnan(newest_first), axis=0, kind="stable")[:count]
    return np.take_along_axis(newest_first, order, axis=0)


def mean_of(values: Array) -> Array:
    """Over the seasons that were observed, and NaN if none was."""
    seen = np.isfinite(values)
    if seen.all():
        return values.sum(axis=0) / len(values)
    return ratio(np.where(seen, values, 0.0).sum(axis=0), seen.sum(axis=0), if_zero=np.nan)


def opposed_trend(indices: Mapping[str, Array], biomass: Array) -> str | None:
    """A warning if the indices have moved one way and the fitted biomass the other.

    Both are judged by their slope, and by where they end against where they began. Indices that
    disagree with each other give no warning, since no model could follow them all.
    """
    for judge in (_by_slope, _by_ends):
        changes = {
            name: judge(index, np.where(np.isfinite(index), np.maximum(biomass, 1e-30), np.nan))
            for name, index in indices.items()
            if np.isfinite(index).sum() > 1
        }
        moved = {name: pair for name, pair in changes.items() if abs(pair[0]) > _NOTICEABLE}
        if moved and all(observed * fitted < 0 for observed, fitted in moved.values()):
            name, (observed, _) = next(iter(moved.items()))
            ways = ("fell", "rises") if observed < 0 else ("rose", "falls")
            return f"The index '{name}' {ways[0]} but the fitted biomass {ways[1]}."
    return None


def _by_slope(index: Array, biomass: Array) -> tuple[float, float]:
    span = np.ptp(np.flatnonzero(np.isfinite(index)))
    return float(log_slope(index) * span), float(log_slope(biomass) * span)


def _by_ends(index: Array, biomass: Array) -> tuple[float, float]:
    observed, fitted = (np.log(each[np.isfinite(index)]) for each in (index, biomass))
    return observed[-3:].mean() - observed[:3].mean(), fitted[-1] - fitted[0]
