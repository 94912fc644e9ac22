"""The recent mean catch, scaled by the recent trends of several series.

TAC = multiplier * mean catch * (1 + gain * weighted mean of the slopes of ln(series))
"""

from collections.abc import Mapping
from dataclasses import field, replace
from typing import Annotated, ClassVar, Self

import numpy as np
from pydantic import Field

from mse.arrays import ratio
from mse.contracts.procedure import Decision, Procedure, State
from mse.errors import MseError, unknown
from mse.estimation.trends import log_slope
from mse.fisheries.fishery import Fishery
from mse.fisheries.observations import Observations
from mse.settings import Count, NonNegative


class IndexSlope(Procedure):
    weights: dict[str, NonNegative] = field(default_factory=dict)
    """By series. Empty is every abundance index, equally."""
    slope_seasons: Annotated[Count, Field(ge=2)] = 5
    fewest_values: Annotated[Count, Field(ge=2)] = 3
    """A series with fewer in those seasons is left out. If all are, the slope is zero."""
    catch_seasons: Count = 5
    gain: NonNegative = 1.0
    multiplier: NonNegative = 1.0
    """Of the mean catch."""

    tuned_by: ClassVar[str] = "multiplier"
    step_meanings: ClassVar[Mapping[str, str]] = {
        "slope": "of the logarithm of this series, per season",
        "mean_slope": "weighted over the series that have one",
        "mean_catch": "over the last seasons that were open",
    }

    def __post_init__(self) -> None:
        if self.fewest_values > self.slope_seasons:
            raise ValueError("has fewest_values above slope_seasons, so no slope could count")

    def prepare(self, fishery: Fishery) -> Self:
        for name in self.weights:
            if name not in fishery.indices:
                raise unknown("series", name, fishery.indices)
        if self.weights and not any(self.weights.values()):
            raise MseError("Every one of procedure.weights is zero. Give a series some weight.")
        fishery.removals(fishery.years[-self.catch_seasons :].start)  # refuses unknown catches
        return replace(self, weights=self.weights or dict.fromkeys(fishery.abundance_indices, 1.0))

    def needs(self) -> list[str]:
        return [name for name, weight in self.weights.items() if weight]

    def decide(self, data: Observations, state: State) -> Decision:
        recent = np.stack([data.indices[name][-self.slope_seasons :] for name in self.weights], 1)
        usable = np.isfinite(recent).sum(axis=0) >= self.fewest_values
        slopes = np.where(usable, log_slope(recent), 0.0)
        weights = usable * np.array(list(self.weights.values()))[:, None]
        slope = ratio((weights * slopes).sum(axis=0), weights.sum(axis=0))

        # Closed seasons are passed over, or a closure would hold the TAC at zero for ever.
        is_open = data.catch[::-1] > 0
        counted = is_open & (np.cumsum(is_open, axis=0) <= self.catch_seasons)
        catch = ratio(np.where(counted, data.catch[::-1], 0.0).sum(axis=0), counted.sum(axis=0))

        names = (f"slope.{name}" for name in self.weights)
        steps = dict(zip(names, np.where(usable, slopes, np.nan), strict=True))
        return Decision(
            self.multiplier * catch * np.maximum(1 + self.gain * slope, 0.0),
            steps={**steps, "mean_slope": slope, "mean_catch": catch},
        )
