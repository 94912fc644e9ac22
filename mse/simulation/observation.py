"""The observation model: from the true stock to next season's data."""

from dataclasses import field, replace
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from mse.arrays import Array, ratio
from mse.conditioning.past import Past, measured
from mse.contracts.model import Season, SizedStock
from mse.contracts.random import RandomStreams
from mse.errors import unknown
from mse.fisheries.fishery import MEAN_LENGTH, Fishery
from mse.fisheries.frequencies import Frequencies
from mse.settings import Correlation, Count, Names, Number, Whole, settings
from mse.simulation.robustness import Robustness
from mse.simulation.sizes import in_bins, sampled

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
    pattern: Literal["as_past", "every_season"] = "as_past"
    """`as_past`: a series that has ended stays ended, and a periodic one keeps its period."""
    every: dict[str, Annotated[Whole, Field(ge=0)]] = field(default_factory=dict)
    """By series or survey: seasons from one value to the next, whatever the past. 0 is never."""
    when_closed: Literal["test_fishing", "none"] = "test_fishing"
    """Whether there is CPUE in a season whose TAC or effort is zero."""
    length_sample: Annotated[Count, Field(le=5000)] = 200
    """For a rule that reads lengths: the independent animals that a season's sample is worth."""

    def check(self, fishery: Fishery) -> None:
        surveys = [series.survey for series in fishery.indices.values() if series.survey]
        names = dict.fromkeys([*fishery.indices, *surveys, MEAN_LENGTH])
        for name in (*self.lag, *self.skip, *self.every):
            if name not in names:
                raise unknown("series or survey", name, names)

    def lags(self, fishery: Fishery) -> dict[str, int]:
        return {
            name: self.lag.get(name, self.lag.get(series.survey or name, 1))
            for name, series in fishery.indices.items()
        }

    def period(self, name: str, fishery: Fishery) -> int:
        """The seasons from one future value of a series to the next, and 0 if it has none."""
        series = fishery.indices[name]
        if {name, series.survey} & set(self.skip):
            return 0
        if name in self.every or not series.monitored:
            return self.every.get(name, 0)
        if series.survey in self.every:
            return self.every[series.survey]
        if self.pattern == "every_season" or not series.years:
            return 1
        return 0 if fishery.has_ended(name, self.lags(fishery)[name]) else series.period

    def from_the_past(self, fishery: Fishery) -> dict[str, int]:
        """The periods that the real data have set, where they are not every season."""
        yearly = replace(self, pattern="every_season")
        periods = {name: self.period(name, fishery) for name in fishery.indices}
        return {name: n for name, n in periods.items() if n != yearly.period(name, fishery)}

    def doubts(self, fishery: Fishery) -> list[str]:
        ended = [name for name, period in self.from_the_past(fishery).items() if period == 0]
        if not ended:
            return []
        names = ", ".join(f"{name} (last in {fishery.indices[name].years[-1]})" for name in ended)
        return [
            f"Taken to have ended, and so never observed again: {names}. A rule that reads such a "
            f"series sees only its old values. If it goes on, set observation.every.{ended[0]}=1."
        ]


class Calendar:
    """When a series is observed, through the future of a block of replicates."""

    def __init__(
        self,
        name: str,
        fishery: Fishery,
        plan: ObservationModel,
        test: Robustness,
        random: RandomStreams,
    ) -> None:
        series, self._missing, self._random = fishery.indices[name], test.missing, random
        self._source, self._period = series.survey or name, plan.period(name, fishery)
        self._in_step_with = max(series.years, default=fishery.next_year)

    def is_due(self, year: int) -> bool:
        return self._period > 0 and (year - self._in_step_with) % self._period == 0

    def is_lost(self, year: int) -> Array | bool:
        stream = f"missing/{self._source}"
        return self._missing > 0 and self._random.uniform(stream, year) < self._missing


class Measurer:
    """Samples the lengths of the catch."""

    def __init__(
        self,
        stock: SizedStock,
        fishery: Fishery,
        plan: ObservationModel,
        test: Robustness,
        random: RandomStreams,
    ) -> None:
        self._stock, self._random = stock, random
        self._calendar = Calendar(MEAN_LENGTH, fishery, plan, test, random)
        self._like = Frequencies.of(fishery, fishery.years, stock.longest)
        self._size, noise = plan.length_sample, plan.scale * test.noise
        self._animals = min(max(round(self._size / noise**2), 1), 5000) if noise else None

    def measure(self, catch: Array, year: int) -> tuple[Frequencies, Frequencies]:
        """The shares of the season just fished, and a sample of them. No catch gives no sample."""
        true = in_bins(self._stock.landed_at_length(), self._like)
        shares = true.counts[0] * ((catch > 0) & np.logical_not(self._calendar.is_lost(year)))
        if not self._calendar.is_due(year):
            counts = np.zeros_like(shares)
        elif self._animals is None:
            counts = self._size * shares
        else:
            counts = sampled(shares, self._random.uniforms("lengths", year, self._animals))
        return true, replace(true, counts=counts[None])


class Observer:
    """Observes one series through the future of a block of replicates."""

    def __init__(
        self, name: str, past: Past, plan: ObservationModel, test: Robustness, random: RandomStreams
    ) -> None:
        self._name, self._series = name, past.fishery.indices[name]
        self._plan, self._test, self._random = plan, test, random
        self._calendar = Calendar(name, past.fishery, plan, test, random)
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

    def expected(self, season: Season, size_effect: Array | float = 1.0) -> Array:
        """The series without observation error. Creep and hyperstability start from its past."""
        level = self._q * measured(season, self._name, self._series)
        if not self._is_cpue or (self._test.cpue_power, self._test.creep) == (1, 0):
            return level
        relative, seasons = ratio(level, self._last_level), season.year - self._last_real_year
        return self._last_level * self._test.catch_rate(relative, seasons, size_effect)

    def observe(self, expected: Array, year: int) -> Array:
        if not self._calendar.is_due(year):
            return np.full_like(expected, np.nan)
        carried = self._plan.autocorrelation ** (year - self._last_year)
        stream = f"observation/{self._name}"
        self._deviate = self._random.normal(stream, year, self._deviate, carried)
        self._last_year = year
        index = np.maximum(expected * np.exp(self._sigma * self._deviate), self._floor)
        return np.where(self._calendar.is_lost(year), np.nan, index)

    def unless_closed(self, index: Array, is_closed: Array) -> Array:
        """Without test fishing, a closed fishery has no catch rate."""
        if self._is_cpue and self._plan.when_closed == "none":
            return np.where(is_closed, np.nan, index)
        return index

    def adjusted(self, index: Array, factor: Array | float) -> Array:
        """For a change of size limit, which no survey feels."""
        return index * factor if self._is_cpue else index
