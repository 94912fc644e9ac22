"""The observation model: from the true stock to next season's data."""

from dataclasses import field
from typing import Annotated

import numpy as np
from pydantic import Field

from mse.arrays import Array, ratio
from mse.conditioning.past import Past, measured
from mse.contracts.model import Season
from mse.contracts.random import RandomStreams
from mse.errors import unknown
from mse.fisheries.fishery import Fishery
from mse.settings import Correlation, Count, Names, Number, settings
from mse.simulation.robustness import Robustness

FLOOR = 1e-6
"""No index falls below this share of its past mean, so a rule can still read a collapse."""


@settings
class ObservationModel:
    """How the future is observed: lognormally, with the sigma fitted to each replicate's past."""

    scale: Annotated[Number, Field(ge=0, le=10)] = 1.0
    """Multiplies that sigma: 0 observes perfectly."""
    autocorrelation: Correlation = 0.0
    """From one season to the next, starting from the last real residual."""
    lag: dict[str, Count] = field(default_factory=dict)
    """By series or survey: the seasons until a value can set a TAC. Without an entry it is 1."""
    skip: Names = ()
    """Series or surveys that stop."""

    def check(self, fishery: Fishery) -> None:
        surveys = [series.survey for series in fishery.indices.values() if series.survey]
        names = dict.fromkeys([*fishery.indices, *surveys])
        for name in (*self.lag, *self.skip):
            if name not in names:
                raise unknown("series or survey", name, names)

    def lags(self, fishery: Fishery) -> dict[str, int]:
        return {
            name: self.lag.get(name, self.lag.get(series.survey or name, 1))
            for name, series in fishery.indices.items()
        }


class Observer:
    """Observes one series through the future of a block of replicates."""

    def __init__(
        self, name: str, past: Past, plan: ObservationModel, test: Robustness, random: RandomStreams
    ) -> None:
        self._name, self._series = name, past.fishery.indices[name]
        self._plan, self._test, self._random = plan, test, random
        self._source = self._series.survey or name
        self._goes_on = self._series.monitored and not {name, self._source} & set(plan.skip)
        self._is_cpue = self._series.kind == "abundance" and self._series.survey is None
        self._last_real_year = past.years[-1]

        fit, history = past.index_fits[name], past.expected_index(name)
        self._q, self._sigma = np.exp(fit.log_q), fit.sigma
        if self._series.kind != "growth":  # whose spread is the animals', not the observer's
            self._sigma = fit.sigma * plan.scale * test.noise
        self._floor, self._last_level = FLOOR * history.mean(axis=0), history[-1]
        self._deviate: Array | None = None
        self._last_year = max(self._series.years, default=0)
        if self._last_year in past.years:
            self._deviate = ratio(fit.residuals[past.years.index(self._last_year)], fit.sigma)

    def expected(self, season: Season) -> Array:
        """The series without observation error. Creep and hyperstability start from its past."""
        level = self._q * measured(season, self._name, self._series)
        if self._is_cpue and self._test.cpue_power != 1:
            level = self._last_level * ratio(level, self._last_level) ** self._test.cpue_power
        if self._is_cpue and self._test.creep != 0:
            level = level * (1 + self._test.creep) ** (season.year - self._last_real_year)
        return level

    def observe(self, expected: Array, year: int) -> Array:
        if not self._goes_on:
            return np.full_like(expected, np.nan)
        carried = self._plan.autocorrelation ** (year - self._last_year)
        stream = f"observation/{self._name}"
        self._deviate = self._random.normal(stream, year, self._deviate, carried)
        self._last_year = year
        index = np.maximum(expected * np.exp(self._sigma * self._deviate), self._floor)
        if self._test.missing:
            lost = self._random.uniform(f"missing/{self._source}", year) < self._test.missing
            return np.where(lost, np.nan, index)
        return index
