"""Newton's method on many small problems at once, one for each replicate.

A replicate has its own step length and stops by its own test, so its answer does not depend on
the others in the batch.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from mse.arrays import Array

Objective: TypeAlias = Callable[[Array, Array], tuple[Array, Array, Array]]
"""(x, which replicates) -> value (n), gradient (parameter, n), Hessian (parameter, parameter, n)"""

_LONGEST_STEP = 2.0  # parameters are logarithms, or of order one
_TOLERANCE = 1e-7
_ROUNDING = 1e-11
_LEAST_CURVATURE = 1e-14


@dataclass(frozen=True)
class Minimum:
    x: Array
    converged: Array
    """True also where the minimum lies on a bound."""


def minimise(
    objective: Objective, start: Array, lower: Array, upper: Array, iterations: int = 100
) -> Minimum:
    """Minimise within bounds. `start` is (parameter, replicate) and the bounds are (parameter)."""
    lower, upper = lower[:, None], upper[:, None]
    answer, converged = start.copy(), np.zeros(start.shape[1], dtype=bool)
    active = np.arange(start.shape[1])
    x, reach = start, np.full(active.size, _LONGEST_STEP)
    value, gradient, hessian = objective(x, active)
    for _ in range(iterations):
        held = ((x <= lower) & (gradient > 0)) | ((x >= upper) & (gradient < 0))
        step = _downhill(gradient, hessian, held)
        length = np.abs(step).max(axis=0)
        trial = np.clip(x + step * (reach / np.maximum(length, reach)), lower, upper)

        done = np.minimum(length, reach) < _TOLERANCE
        answer[:, active] = np.where(done, trial, x)
        converged[active] = done
        going = ~done & np.isfinite(length)
        if not going.any():
            break
        if not going.all():
            active, x, trial, reach, length, value, gradient, hessian = (
                part[..., going]
                for part in (active, x, trial, reach, length, value, gradient, hessian)
            )

        tried = objective(trial, active)
        better = tried[0] <= value + _ROUNDING
        x, value, gradient, hessian = (
            np.where(better, new, old)
            for new, old in zip((trial, *tried), (x, value, gradient, hessian), strict=True)
        )
        reach = np.where(
            better, np.minimum(2 * reach, _LONGEST_STEP), np.minimum(length, reach) / 4
        )
    return Minimum(answer, converged)


def _downhill(gradient: Array, hessian: Array, held: Array) -> Array:
    """Newton's step in the free parameters, with negative curvature taken as positive."""
    gradient = np.where(held, 0.0, gradient)
    if len(gradient) == 1:
        return -gradient / np.maximum(np.abs(hessian[0]), _LEAST_CURVATURE)
    usable = ~(held[:, None] | held) & np.isfinite(hessian).all(axis=(0, 1))
    hessian = np.where(usable, hessian, np.eye(len(gradient))[:, :, None])
    curvature, axes = np.linalg.eigh(hessian.transpose(2, 0, 1))
    along = np.einsum("npk,pn->nk", axes, gradient)
    return -np.einsum("npk,nk->pn", axes, along / np.maximum(np.abs(curvature), _LEAST_CURVATURE))
