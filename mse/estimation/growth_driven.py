"""The population model of OMP-2007, fitted in every replicate at once.

Johnston, Butterworth and Glazer (2010, appendix 2, eq. 2-4) have

    B[y+1] = B[y] + a * (growth[y] + b) - removals[y]

An index sees only B / B[first], which is linear in a / B[first] and 1 / B[first]. So those two are
searched, from zero upwards. The second at zero is a stock too large for the catch to matter.

Once an index has fallen to nothing the likelihood has several sharp peaks, and the search may end
on any. All of them have an empty sea, so the biomass ratio is zero whichever it is.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mse.arrays import Array, ratio, running_total
from mse.estimation.index_likelihood import IndexLikelihood, joint_nll
from mse.estimation.newton import minimise

_LOWER, _UPPER = np.zeros(2), np.full(2, 1e3)
_START = 0.4  # growth and catch about balance there, and no biomass can be below zero
_LEAST = 1e-300


@dataclass(frozen=True)
class GrowthFit:
    a: Array
    biomass_first: Array
    biomass_ratio: Array
    """At the start of the season after the last catch, over the first. It is never below zero."""
    nll: Array
    converged: Array


def fit_growth_driven(
    removals: Array, surplus_growth: Array, indices: Sequence[Array]
) -> GrowthFit:
    """All are (season, replicate), from the model's first season. The second is growth + b."""
    totals = np.array([running_total(surplus_growth), -running_total(removals)])
    scale = np.maximum(np.abs(totals).max(axis=1), 1e-30)
    basis = totals / scale[:, None]
    likelihoods = [IndexLikelihood.of(index) for index in indices]
    observed = np.any([each.weight for each in likelihoods], axis=0)

    def objective(x: Array, which: Array | slice) -> tuple[Array, Array, Array]:
        columns = basis[:, :-1, which]
        relative = 1 + columns[0] * x[0] + columns[1] * x[1]
        empty = relative <= _LEAST
        relative[empty] = 1.0
        nll, gradient, hessian = joint_nll(likelihoods, which, np.log(relative), columns / relative)
        return np.where((empty & observed[:, which]).any(axis=0), np.inf, nll), gradient, hessian

    best = minimise(objective, np.full(scale.shape, _START), _LOWER, _UPPER)
    per_growth, per_removal = best.x / scale
    return GrowthFit(
        a=ratio(per_growth, per_removal, if_zero=np.inf),
        biomass_first=ratio(1.0, per_removal, if_zero=np.inf),
        biomass_ratio=np.maximum(1 + (basis[:, -1] * best.x).sum(axis=0), 0.0),
        nll=best.value,
        converged=best.converged,
    )
