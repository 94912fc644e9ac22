"""Schaefer's model, fitted to each replicate's own data by Gauss-Newton, for rules that refit it.

The searched values are ln r, ln K and ln(first biomass / K). Each has a normal penalty, since catch
and an index alone seldom settle all three.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mse.arrays import Array, some
from mse.estimation.index_likelihood import IndexLikelihood
from mse.estimation.newton import Minimum, minimise
from mse.fisheries.observations import Observations

_NEARLY_EMPTY = 0.01  # below this share of K, biomass bends smoothly towards zero
_FASTEST, _FURTHEST = 1.5, 6.0  # the highest r, and how many sds any value may stray
_LEAST_SIGMA = 1e-5


@dataclass(frozen=True)
class Penalties:
    centre: Array
    sd: Array

    @property
    def bounds(self) -> tuple[Array, Array]:
        upper = np.minimum(self.centre + _FURTHEST * self.sd, [np.log(_FASTEST), np.inf, 0.0])
        return np.minimum(self.centre - _FURTHEST * self.sd, upper), upper


def depletion_path(x: Array, removals: Array) -> tuple[Array, Array]:
    """B / K at each season's start and the next's, with slopes as (value, season, replicate)."""
    r, k, first = np.exp(x)
    path, slopes = np.empty((len(removals) + 1, k.size)), np.zeros((3, len(removals) + 1, k.size))
    path[0] = slopes[2, 0] = first
    for season, taken in enumerate(removals / k):
        now, ahead = path[season], slopes[:, season + 1]
        production = r * now * (1 - now)
        left = now + production - taken
        np.multiply(slopes[:, season], 1 + r * (1 - 2 * now), out=ahead)
        ahead[0] += production
        ahead[1] += taken
        if left.min() < _NEARLY_EMPTY:
            bend = 1 / (2 - np.minimum(left, _NEARLY_EMPTY) / _NEARLY_EMPTY)
            left = np.maximum(left, _NEARLY_EMPTY) * bend
            ahead *= bend**2
        path[season + 1] = left
    return path, slopes


def fit_production(
    data: Observations, indices: Sequence[str], penalties: Penalties, start: Array
) -> Minimum:
    removals = data.catch + data.unreported
    likelihoods = [IndexLikelihood.of(data.indices[name], data.errors[name]) for name in indices]
    centre, sd = penalties.centre[:, None], penalties.sd[:, None]

    def objective(x: Array, which: Array | slice) -> tuple[Array, Array, Array]:
        path, slopes = depletion_path(x, some(removals, which))
        log_slopes = np.moveaxis(slopes[:, :-1] / path[:-1], 0, -1) + np.array([0, 1, 0])
        nll, gradient = (((x - centre) / sd) ** 2).sum(axis=0) / 2, (x - centre) / sd**2
        hessian = np.repeat(np.diag(penalties.sd**-2)[..., None], x.shape[1], axis=-1)
        for likelihood in (each.select(which) for each in likelihoods):
            fit = likelihood.fit(np.log(path[:-1]) + x[1])
            sigma = np.where(likelihood.informative, np.hypot(fit.sigma, _LEAST_SIGMA), np.inf)
            residuals, scaled = likelihood.standardised(replace(fit, sigma=sigma), log_slopes)
            by_replicate = scaled.transpose(1, 2, 0)
            nll += fit.nll
            gradient -= np.einsum("tnp,tn->pn", scaled, residuals)
            hessian += (by_replicate @ by_replicate.transpose(0, 2, 1)).transpose(1, 2, 0)
        return nll, gradient, hessian

    lower, upper = penalties.bounds
    start = np.clip(start, lower[:, None], upper[:, None])
    return minimise(objective, start, lower, upper, tolerance=1e-4, convex=True)
