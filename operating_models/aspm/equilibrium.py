"""The stock at rest: unfished, at its start, and at maximum sustainable yield."""

import numpy as np

from mse.arrays import Array, ratio
from mse.simulation.model import ReferencePoints
from operating_models.aspm.biology import FEMALE, Schedules

_GOLDEN = (np.sqrt(5) - 1) / 2
_GRID = 21
_NARROWINGS = 32


def per_recruit(survival: Array) -> Array:
    """Numbers at age for one recruit of each sex, given survival at age (eq. 29-31)."""
    numbers = np.ones_like(survival)
    numbers[:, 1:] = np.cumprod(survival[:, :-1], axis=1)
    numbers[:, -1] /= 1 - survival[:, -1]
    return numbers


def spawning_biomass(numbers: Array, at_age: Schedules) -> Array:
    """Eq. 8."""
    return np.einsum("an,a->n", numbers[FEMALE], at_age.spawning_mass)


def exploitable_biomass(numbers: Array, at_age: Schedules) -> Array:
    """Eq. 20."""
    return np.einsum("san,san->n", numbers, at_age.exploitable_mass)


def steady_numbers(at_age: Schedules, fishing_proportion: float = 0.0) -> Array:
    """Per recruit, when fishing takes the same share of every age."""
    return per_recruit(
        np.full((2, at_age.spawning_mass.size, 1), at_age.survival * (1 - fishing_proportion))
    )


def equilibrium(harvest_rate: Array, at_age: Schedules, steepness: Array) -> tuple[Array, Array]:
    """Yield and spawning biomass under a constant harvest rate, both as shares of K."""
    numbers = per_recruit(at_age.survival * (1 - harvest_rate * at_age.killed))
    unfished = spawning_biomass(steady_numbers(at_age), at_age)
    potential = spawning_biomass(numbers, at_age) / unfished
    depletion = np.maximum((4 * steepness * potential - (1 - steepness)) / (5 * steepness - 1), 0)
    recruits = ratio(depletion, potential) / unfished
    return harvest_rate * recruits * exploitable_biomass(numbers, at_age), depletion


def msy_points(at_age: Schedules, steepness: Array, k: Array, highest: float) -> ReferencePoints:
    """The best of a grid of harvest rates up to the highest, narrowed by golden section."""

    def yield_at(harvest_rate: Array) -> Array:
        return equilibrium(harvest_rate, at_age, steepness)[0]

    grid = highest * np.linspace(0, 1, _GRID) ** 2
    peak = np.argmax([yield_at(np.array([rate])) for rate in grid], axis=0)
    low, high = grid[np.maximum(peak - 1, 0)], grid[np.minimum(peak + 1, _GRID - 1)]
    for _ in range(_NARROWINGS):
        left, right = high - _GOLDEN * (high - low), low + _GOLDEN * (high - low)
        falling = yield_at(left) >= yield_at(right)
        low, high = np.where(falling, low, left), np.where(falling, right, high)
    rate = (low + high) / 2
    msy, depletion = equilibrium(rate, at_age, steepness)
    return ReferencePoints(msy=msy * k, depletion_msy=depletion, harvest_rate_msy=rate)
