"""What a rule's decision asks for, as arrays, and the ways in which that can be unusable."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np

from mse.arrays import Array
from mse.contracts.procedure import CONTROLS, SIZES, Decision
from mse.errors import MseError

Controls: TypeAlias = dict[str, Array]
"""By name, with a value for each replicate. Infinity is no TAC, or no limit on effort."""

NOUNS = {
    "tac": "TAC",
    "effort": "effort",
    "minimum_size": "minimum size",
    "maximum_size": "maximum size",
}


def controls_of(decision: Decision, size: int) -> Controls:
    """The TAC, and whichever of the others the decision sets."""
    given = {name: getattr(decision, name) for name in CONTROLS}
    if given["tac"] is None and given["effort"] is not None:
        given["tac"] = np.inf
    elif given["tac"] is None and any(given[name] is not None for name in SIZES):
        raise MseError(
            "The procedure set a size limit, but neither a TAC nor an effort. For fishing to go on "
            "as it is, add effort=1 to its Decision."
        )
    return {
        name: _numbers(value, size, NOUNS[name])
        for name, value in given.items()
        if name == "tac" or value is not None
    }


def faults(decision: Decision, controls: Mapping[str, Array]) -> dict[str, Array]:
    """Each cause of failure, with the replicates that it strikes."""
    tac, effort = controls["tac"], controls.get("effort", np.inf)
    found = {
        "the fit did not converge": np.logical_not(decision.converged),
        "the effort was negative or not a number": np.logical_not(effort >= 0),
        "the TAC was not a finite number": ~np.isfinite(tac) & ~(np.isfinite(effort) & (tac > 0)),
        "the TAC was negative": tac < 0,
    }
    for name in SIZES:
        if name in controls:
            is_set = ~np.ma.getmaskarray(getattr(decision, name))
            is_sound = (controls[name] >= 0) & (np.isfinite(controls[name]) | (name == SIZES[1]))
            found[f"the {NOUNS[name]} was negative or not a number"] = is_set & ~is_sound
    if set(SIZES) <= set(controls):
        crossed = controls["minimum_size"] >= controls["maximum_size"]
        found["the minimum size was not below the maximum"] = crossed
    return found


def _numbers(value: Any, size: int, noun: str) -> Array:
    try:
        numbers = np.ma.filled(value, np.nan)
    except (ValueError, TypeError):
        numbers = np.array(None)
    if numbers.dtype.kind not in "fiu":
        got = f"{type(value).__name__}, which is not a number"
    elif numbers.shape not in ((), (size,)):
        got = f"shape {numbers.shape} for a block of {size} replicates"
    else:
        return np.broadcast_to(numbers.astype(float), size)
    raise MseError(
        f"The procedure must return one {noun} for each replicate, but returned {got}. "
        "Observations are (season, replicate): reduce them along axis 0."
    )
