"""Differences between two procedures, paired by replicate."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from mse.arrays import Array

_ROUNDING = 1e-10


@dataclass(frozen=True)
class Difference:
    """The mean over replicates of one less the other, with its 95% interval."""

    difference: float
    low: float
    high: float
    real: bool
    """The interval leaves out zero."""
    replicates_needed: float
    """At which it would, if the difference stayed as it is. NaN if there is none to find."""


def paired(a: Array, b: Array) -> Difference:
    """Both met the same futures, so their luck cancels. Extra replicates of either are not used."""
    size = min(a.size, b.size)
    gaps = a[:size] - b[:size]
    gaps[np.abs(gaps) <= _ROUNDING * np.abs(a[:size])] = 0
    mean = float(gaps.mean())
    mean = 0.0 if abs(mean) <= _ROUNDING * np.abs(gaps).max(initial=0) else mean
    if size < 2 or math.isnan(mean):
        return Difference(mean, math.nan, math.nan, False, math.nan)
    margin = float(stdtrit(size - 1, 0.975) * gaps.std(ddof=1) / np.sqrt(size))
    needed = math.floor(size * (margin / mean) ** 2) + 1 if mean else math.nan
    return Difference(mean, mean - margin, mean + margin, abs(mean) > margin, needed)
