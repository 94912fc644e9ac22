"""Parameter values drawn from the likelihood itself, by sequential Monte Carlo.

A normal approximation misleads where the likelihood is flat or skewed, and proposes stocks that
could not have given the catches. So particles start all over what the bounds allow, and are
reweighted towards the likelihood in stages. After each stage they take Metropolis steps until they
have forgotten where they were.
"""

import numpy as np

from mse.arrays import Array
from mse.errors import MseError
from mse.estimation.mixture import Mixture
from mse.estimation.optimum import Batched
from mse.estimation.parameters import Space

_PARTICLES = 2048  # through the stages; only the last moves are made with the full number
_KEPT_SHARE = 0.5  # of the effective sample, from one stage to the next
_FORGOTTEN = 0.3  # correlation with the start of the stage
_MOST_MOVES = 40


def sample_posterior(nll: Batched, space: Space, size: int) -> Array:
    """Draws as (parameter, size), the same on every call. `nll` is infinite where impossible."""
    cloud = _Cloud(nll, space)
    while cloud.power < 1:
        cloud.sharpen()
        cloud.mix()
    cloud.keep(np.arange(size) % _PARTICLES)
    cloud.mix()
    return cloud.x


class _Cloud:
    """Particles that follow the likelihood raised to a power."""

    def __init__(self, nll: Batched, space: Space) -> None:
        self._nll, self._space, self._rng = nll, space, np.random.default_rng(0)
        self.power = 0.0
        lower, upper = space.lower[:, None], space.upper[:, None]
        self.x, self._log_l = np.empty((len(lower), 0)), np.empty(0)
        for _ in range(50):
            x = self._rng.uniform(lower, upper, (len(lower), _PARTICLES))
            log_l = self._evaluate(x)
            self.x = np.hstack([self.x, x[:, np.isfinite(log_l)]])
            self._log_l = np.hstack([self._log_l, log_l[np.isfinite(log_l)]])
            if self._log_l.size >= _PARTICLES / 2:
                return
        if self._log_l.size <= 10 * len(space.names):
            raise MseError(
                "Hardly any parameter values could have given the past catches. "
                "Check the catches, or fix the parameter that sets the stock's size."
            )

    def sharpen(self) -> None:
        """Raise the power as far as keeps enough of the effective sample, and resample."""
        rise = 1 - self.power
        while True:
            weights = np.exp(rise * (self._log_l - self._log_l.max()))
            if weights.sum() ** 2 >= _KEPT_SHARE * weights.size * (weights**2).sum():
                break
            rise *= 0.8
        self.power = 1.0 if rise == 1 - self.power else self.power + rise
        cumulative = np.cumsum(weights)
        self.keep(
            np.searchsorted(cumulative / cumulative[-1], (np.arange(_PARTICLES) + 0.5) / _PARTICLES)
        )

    def keep(self, chosen: Array) -> None:
        self.x, self._log_l = self.x[:, chosen], self._log_l[chosen]

    def mix(self) -> None:
        """Two fresh draws like the cloud, then a jump as long as one between particles, in turn."""
        start, (dimensions, size), rng = self.x, self.x.shape, self._rng
        for move in range(_MOST_MOVES):
            if move % 3 == 0:
                fresh = Mixture.like(self.x, rng)
            if move % 3 < 2:
                trial = fresh.draw(size, rng)
                self._step(trial, fresh.log_density(self.x) - fresh.log_density(trial))
            else:
                length = 2.38 / np.sqrt(2 * dimensions) * 10 ** rng.uniform(-1, 0.1, size)
                between = self.x[:, rng.permutation(size)] - self.x[:, rng.permutation(size)]
                self._step(self.x + length * between, 0.0)
            memory = np.corrcoef(self.x, start).diagonal(dimensions).max()
            if move > 0 and memory < _FORGOTTEN * (0.3 if self.power == 1 else 1):
                return

    def _step(self, trial: Array, log_odds: Array | float) -> None:
        log_l = self._evaluate(trial)
        log_odds += self.power * (log_l - self._log_l)
        accepted = -self._rng.exponential(size=log_l.size) < log_odds
        self.x = np.where(accepted, trial, self.x)
        self._log_l = np.where(accepted, log_l, self._log_l)

    def _evaluate(self, x: Array) -> Array:
        log_likelihood = np.full(x.shape[1], -np.inf)
        inside = np.flatnonzero(self._space.holds(x))
        for first in range(0, inside.size, _PARTICLES):
            chunk = inside[first : first + _PARTICLES]
            log_likelihood[chunk] = -self._nll(x[:, chunk])
        return log_likelihood
