"""Beverton-Holt recruitment by steepness, and the maximum sustainable yield that follows."""

from collections.abc import Callable

import numpy as np

from mse.arrays import Array, ratio

_GOLDEN = (np.sqrt(5) - 1) / 2
_GRID = 21
_NARROWINGS = 28


def beverton_holt(depletion: Array, steepness: Array | float) -> Array:
    """Recruits as a share of unfished (Johnston and Butterworth 2010a, eq. 7, 9 and 10)."""
    return ratio(4 * steepness * depletion, 1 - steepness + (5 * steepness - 1) * depletion)


def steady_recruits(potential: Array, steepness: Array | float) -> Array:
    """Recruits at rest as a share of unfished, given that share of spawning per recruit."""
    depletion = (4 * steepness * potential - (1 - steepness)) / (5 * steepness - 1)
    return ratio(np.maximum(depletion, 0), potential)


def best_harvest_rate(yield_at: Callable[[Array], Array], highest: float) -> Array:
    """The best of a grid of harvest rates up to the highest, narrowed by golden section."""
    grid = highest * np.linspace(0, 1, _GRID) ** 2
    peak = np.argmax([yield_at(np.array([rate])) for rate in grid], axis=0)
    low, high = grid[np.maximum(peak - 1, 0)], grid[np.minimum(peak + 1, _GRID - 1)]
    best = low + _GOLDEN * (high - low)
    at_best = yield_at(best)
    for _ in range(_NARROWINGS):
        other = low + high - best
        at_other = yield_at(other)
        wins = at_other > at_best
        loser = np.where(wins, best, other)
        best, at_best = np.where(wins, other, best), np.where(wins, at_other, at_best)
        low, high = np.where(loser < best, loser, low), np.where(loser < best, high, loser)
    return best
