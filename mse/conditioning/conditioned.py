"""A fitted model with its draws."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mse.arrays import Array
from mse.conditioning.past import Past
from mse.conditioning.problem import Problem
from mse.contracts.random import RandomStreams
from mse.estimation.optimum import HESSIAN_STEP, Optimum
from mse.estimation.posterior import Mixing


@dataclass(frozen=True)
class Conditioned:
    """A fitted model, from which any block of replicates can be started."""

    problem: Problem
    optimum: Optimum
    pool: Array
    """The searched parameter values that replicates pick from, (parameter, draw)."""
    mixing: Mixing | None = None
    """How good the draws are, if there are any."""
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    """These two are about draws that were made elsewhere."""

    @property
    def is_given(self) -> bool:
        """It was fitted elsewhere, so nothing is refitted."""
        return (self.problem.whole or self.problem).given is not None

    def best(self) -> Past:
        return self.problem.past(self.optimum.x[:, None])

    @cached_property
    def capped(self) -> bool:
        """The best fit rests on the harvest cap, so its curvature is only the penalty's."""
        if self.problem.space.deviations:
            return False
        x = self.optimum.x[:, None]
        around = x + 3 * HESSIAN_STEP * np.hstack([np.eye(len(x)), -np.eye(len(x)), 0 * x])
        return bool(self.problem.past(around).missing_catch().any())

    def pick(self, random: RandomStreams) -> Array:
        """Each replicate's searched parameter values."""
        return self.pool[:, (random.uniform("parameters") * self.pool.shape[1]).astype(int)]
