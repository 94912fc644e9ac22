"""The free parameters of a model, and the scale on which they are searched and drawn."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mse.arrays import Array


@dataclass(frozen=True)
class Parameter:
    """One estimated quantity. Unless it is `size`, its prior is flat on the searched scale."""

    name: str
    start: float
    lower: float
    upper: float
    log: bool = True
    """Search its logarithm."""
    step: float = 1.0
    """Without `log`: a sizeable change in it, so that all parameters have a like scale."""

    size: bool = False
    """It sets the stock's size. Draws then take a prior that is flat in its inverse, as in a
    harvest rate. A likelihood levels off as the stock grows without end, so a prior flat in the
    logarithm would give most weight to huge stocks, and as much as the upper bound allowed."""
    tilt: float = 0.0
    """Multiplies the prior by the parameter to this power."""

    def searched(self, value: float) -> float:
        return float(np.log(value) if self.log else value / self.step)

    def natural(self, x: Array) -> Array:
        return np.exp(x) if self.log else x * self.step


class Space:
    """Several parameters as one array of searched values, (parameter, replicate)."""

    def __init__(self, parameters: Sequence[Parameter]) -> None:
        self.parameters = tuple(parameters)
        self.names = [p.name for p in parameters]
        self.size = next((row for row, p in enumerate(parameters) if p.size), None)
        self.tilts = np.array([p.tilt - p.size for p in parameters])
        self.lower = np.array([p.searched(p.lower) for p in parameters])
        self.upper = np.array([p.searched(p.upper) for p in parameters])
        self.start = np.clip([p.searched(p.start) for p in parameters], self.lower, self.upper)

    def values(self, x: Array) -> dict[str, Array]:
        return {p.name: p.natural(row) for p, row in zip(self.parameters, x, strict=True)}

    def holds(self, x: Array) -> Array:
        return np.all((x >= self.lower[:, None]) & (x <= self.upper[:, None]), axis=0)
