"""The range over which each numeric setting of a rule may be moved on the live page."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

from mse.contracts.procedure import SIZES, Procedure
from mse.errors import MseError
from mse.evaluation.goal import axis, changed, numeric_settings
from mse.fisheries.fishery import Fishery

_FURTHEST = 4  # times a setting's own value
_STEPS = 200
_COMMON = ("limits", "interval", "emergency", "adjust_index", *SIZES)


@dataclass(frozen=True)
class Slider:
    name: str
    value: float | None
    """None is a setting that is off."""
    lower: float
    upper: float
    step: float
    whole: bool
    optional: bool

    def checked(self, value: object) -> float | None:
        if value is None and self.optional:
            return None
        if not (
            isinstance(value, int | float)
            and not isinstance(value, bool)
            and self.lower <= value <= self.upper
        ):
            raise MseError(f"{self.name} should be a number from {self.lower:g} to {self.upper:g}.")
        if self.whole and value % 1:
            raise MseError(f"{self.name} should be a whole number.")
        return int(value) if self.whole else float(value)


def sliders(procedure: Procedure, fishery: Fishery, size_limit: float | None) -> list[Slider]:
    """`size_limit` is the models' present one, if they have sizes."""
    if_off = {  # where a slider starts once it is switched on
        "limits.max_rise": 0.25,
        "limits.max_cut": 0.25,
        "limits.min_change": 0.02,
        "limits.floor": fishery.last_tac / 2,
        "limits.ceiling": 2 * fishery.last_tac,
        "tac": fishery.last_tac,
        "harvest_rate": 0.25,
        "window": 10,
        "minimum_size": size_limit,
        "maximum_size": size_limit and 1.5 * size_limit,
    }
    found = []
    for name, value in numeric_settings(procedure, fishery).items():
        if (start := if_off.get(name) if value is None else value) is None:
            continue
        with suppress(MseError):  # a setting that the rule's other settings leave no room for
            allowed = axis(changed(procedure, {name: start}), fishery, name, None)
            reach = max(_FURTHEST * abs(start), 10 if allowed.whole else 0) or 1.0
            lower = max(
                allowed.lower, -reach if start < 0 else 0 if name not in SIZES else allowed.lower
            )
            upper = min(allowed.upper, reach if start >= 0 else 0)
            if lower < upper:
                step = (
                    1 if allowed.whole else 10.0 ** math.floor(math.log10((upper - lower) / _STEPS))
                )
                ends = (
                    min(_on_grid(lower, step, math.ceil), start),
                    max(_on_grid(upper, step, math.floor), start),
                )
                found.append(
                    Slider(
                        name,
                        value,
                        *ends,
                        step,
                        allowed.whole,
                        value is None or name.startswith("limits."),
                    )
                )
    return sorted(
        found,
        key=lambda each: (
            each.name != type(procedure).tuned_by,
            each.name.split(".")[0] in _COMMON,
        ),
    )


def _on_grid(value: float, step: float, rounded: Callable[[float], int]) -> float:
    return round(rounded(value / step) * step, 12)
