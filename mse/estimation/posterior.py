"""Parameter values drawn from the likelihood itself, by sequential Monte Carlo.

A normal approximation misleads where the likelihood is flat or skewed, and proposes stocks that
could not have given the catches. Here it is only the start: particles drawn from a wide t
distribution around the best fit are reweighted towards the likelihood in stages, and after each
stage they take Metropolis steps until they have forgotten where they were.
"""

from dataclasses import dataclass

import numpy as np

from mse.arrays import Array
from mse.errors import MseError
from mse.estimation.optimum import Batched, Optimum
from mse.estimation.parameters import Space

_DEGREES_OF_FREEDOM = 5
_KEPT_SHARE = 0.5  # of the effective sample, from one stage to the next
_FORGOTTEN = 0.25  # correlation with the start of the stage
_MOST_MOVES = 60
_CHUNK = 2048


@dataclass(frozen=True)
class _StudentT:
    centre: Array
    root: Array
    """Cholesky factor of the scale matrix."""

    def draw(self, size: int, rng: np.random.Generator) -> Array:
        spread = np.sqrt(_DEGREES_OF_FREEDOM / rng.chisquare(_DEGREES_OF_FREEDOM, size))
        normal = rng.standard_normal((self.centre.size, size))
        return self.centre[:, None] + np.einsum("pq,qn->pn", self.root, normal) * spread

    def log_density(self, x: Array) -> Array:
        standard = np.einsum("pq,qn->pn", np.linalg.inv(self.root), x - self.centre[:, None])
        distance = (standard**2).sum(axis=0) / _DEGREES_OF_FREEDOM
        return -(_DEGREES_OF_FREEDOM + self.centre.size) / 2 * np.log1p(distance)


def sample_posterior(nll: Batched, space: Space, best: Optimum, size: int) -> Array:
    """Draws as (parameter, size), the same on every call. `nll` is infinite where impossible."""
    rng = np.random.default_rng(0)
    guess = _first_guess(space, best)

    def gain(x: Array) -> Array:
        """ln(likelihood / first guess)"""
        log_likelihood = np.full(x.shape[1], -np.inf)
        inside = np.flatnonzero(space.holds(x))
        for first in range(0, inside.size, _CHUNK):
            chunk = inside[first : first + _CHUNK]
            log_likelihood[chunk] = -nll(x[:, chunk])
        return log_likelihood - guess.log_density(x)

    x = guess.draw(size, rng)
    gains = gain(x)
    possible = np.isfinite(gains)
    if possible.sum() <= 5 * len(x):
        raise MseError(
            "Hardly any parameter values near the best fit could have given the past catches. "
            "Check the catches, or fix the parameter that sets the stock's size."
        )
    x, gains, power = x[:, possible], gains[possible], 0.0
    while power < 1:
        rise = _next_rise(gains, 1 - power)
        power = 1.0 if rise == 1 - power else power + rise
        cumulative = np.cumsum(np.exp(rise * (gains - gains.max())))
        chosen = np.searchsorted(cumulative, (np.arange(size) + 0.5) / size * cumulative[-1])
        x, gains = _mix(x[:, chosen], gains[chosen], power, gain, guess, rng)
    return x


def _first_guess(space: Space, best: Optimum) -> _StudentT:
    """The curvature at the best fit, with the bounds standing in for it where it is flat."""
    curvature, axes = np.linalg.eigh(best.hessian)
    precision = (axes * np.maximum(curvature, 0)) @ axes.T
    precision += np.diag(12 / (space.upper - space.lower) ** 2)
    return _StudentT(best.x, np.linalg.cholesky(np.linalg.inv(precision)))


def _next_rise(gains: Array, remaining: float) -> float:
    """The largest rise in the likelihood's power that keeps enough of the effective sample."""
    rise = remaining
    while True:
        weights = np.exp(rise * (gains - gains.max()))
        if weights.sum() ** 2 >= _KEPT_SHARE * gains.size * (weights**2).sum():
            return rise
        rise *= 0.8


def _mix(
    x: Array, gains: Array, power: float, gain: Batched, guess: _StudentT, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Metropolis steps: by turns a fresh draw, and a jump as long as that between two particles."""
    start, (dimensions, size) = x, x.shape
    for move in range(_MOST_MOVES):
        if move % 2 == 0:
            scale = np.atleast_2d(np.cov(x)) + 1e-14 * np.eye(dimensions)
            fresh = _StudentT(x.mean(axis=1), np.linalg.cholesky(scale))
            trial = fresh.draw(size, rng)
            log_odds = fresh.log_density(x) - fresh.log_density(trial)
        else:
            length = 2.38 / np.sqrt(2 * dimensions) * 10 ** rng.uniform(-1, 0.1, size)
            trial = x + length * (x[:, rng.permutation(size)] - x[:, rng.permutation(size)])
            log_odds = np.zeros(size)
        trial_gains = gain(trial)
        log_odds += power * (trial_gains - gains) + guess.log_density(trial) - guess.log_density(x)
        accepted = -rng.exponential(size=size) < log_odds
        x, gains = np.where(accepted, trial, x), np.where(accepted, trial_gains, gains)
        memory = max(np.corrcoef(now, then)[0, 1] for now, then in zip(x, start, strict=True))
        if move % 2 == 1 and memory < _FORGOTTEN:
            break
    return x, gains
