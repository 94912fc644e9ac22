"""The model's settings, its free parameters, and its stock."""

from collections.abc import Mapping
from dataclasses import field
from functools import cached_property
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field

from mse.arrays import Array
from mse.errors import MseError
from mse.estimation.parameters import Parameter
from mse.fisheries.fishery import Fishery
from mse.settings import (
    Correlation,
    Count,
    Estimate,
    LogSd,
    NonNegative,
    Number,
    Positive,
    PositiveShare,
    Share,
    Year,
    settings,
)
from mse.simulation.model import Environment, OperatingModel, ReferencePoints, Season, Stock
from operating_models.aspm.biology import (
    Growth,
    Mass,
    Schedules,
    length_at_age,
    selectivity_at_length,
)
from operating_models.aspm.equilibrium import msy_points
from operating_models.aspm.population import Population


@settings
class Selectivity:
    """Eq. 26."""

    l_star: Positive
    delta: Positive
    mu: Share


@settings
class Sex:
    growth: Growth
    mass: Mass
    selectivity: Selectivity


@settings
class Recruitment:
    """Future deviations from the stock-recruit curve (eq. 7). The past has none."""

    sd: LogSd = 0.4
    autocorrelation: Correlation = 0.0
    curve_is: Literal["mean", "median"] = "mean"
    """`mean` takes sd^2 / 2 off each deviation. `median` is eq. 7 as written."""


@settings
class HarvestPenalty:
    """Holds one season's harvest rate near a value: normal in its logarithm (section 5.1)."""

    year: Year
    rate: PositiveShare
    sd: Positive = 0.05


@settings
class Aspm(OperatingModel):
    k_sp: Positive | Estimate = "estimate"
    """Unfished female spawning biomass."""
    depletion_first: PositiveShare | Estimate = 1.0
    """Theta of eq. 27."""
    phi: Annotated[Number, Field(ge=0, lt=1)] = 0.0
    """The fishing proportion before the first season (eq. 30-31)."""
    steepness: Annotated[Number, Field(gt=0.2, le=1)]
    natural_mortality: Annotated[Positive, Field(le=5)]
    age_at_maturity: Count
    plus_age: Annotated[Count, Field(le=200)]
    male: Sex
    female: Sex
    length_cv: PositiveShare
    """Beta* of eq. 17."""
    longest: Annotated[Count, Field(le=3000)] = 180
    minimum_size: NonNegative
    discard_mortality: Share
    max_harvest_rate: PositiveShare = 1.0
    early_catch: dict[Year, NonNegative | None] = field(default_factory=dict)
    """Catch before the fishery's record. Each value holds from its season until the next."""
    harvest_penalty: HarvestPenalty | None = None
    recruitment: Recruitment = field(default_factory=Recruitment)

    def __post_init__(self) -> None:
        if self.age_at_maturity > self.plus_age:
            raise ValueError("has an age_at_maturity above its plus_age")

    def prepare(self, fishery: Fishery) -> Self:
        if not self.schedules.exploitable_mass.any():
            raise MseError("No animal reaches om.minimum_size, so nothing can be caught. Lower it.")
        if late := [year for year in self.early_catch if year >= fishery.years.start]:
            raise MseError(
                f"om.early_catch.{late[0]} is not before the fishery's first season. "
                f"Set fishery.catch.{late[0]} instead."
            )
        if self.harvest_penalty and not self.catches(fishery).get(self.harvest_penalty.year):
            raise MseError("om.harvest_penalty.year should be a past season with a catch.")
        return self

    def catches(self, fishery: Fishery) -> dict[int, float]:
        """Removals in every season that the model covers."""
        steps = {year: catch for year, catch in self.early_catch.items() if catch is not None}
        early = range(min(steps, default=fishery.years.start), fishery.years.start)
        held = {year: steps[max(step for step in steps if step <= year)] for year in early}
        return held | {year: fishery.catch[year] for year in fishery.years}

    def parameters(self, fishery: Fishery) -> list[Parameter]:
        largest = max(self.catches(fishery).values())
        free = [
            Parameter("k_sp", start=30 * largest, lower=0.1 * largest, upper=1e4 * largest),
            Parameter("depletion_first", start=0.3, lower=0.005, upper=1.0),
        ]
        return [each for each in free if getattr(self, each.name) == "estimate"]

    def reconstruct(self, fishery: Fishery, values: Mapping[str, Array], replicates: int) -> Stock:
        return AspmStock(self, self.catches(fishery), values, replicates)

    @cached_property
    def schedules(self) -> Schedules:
        """Selectivity does not change with time, so lengths fold once into fractions at age."""
        age, survival = np.arange(self.plus_age + 1), np.exp(-self.natural_mortality)
        legal = np.arange(1, self.longest + 1)[:, None] >= self.minimum_size
        exploitable, killed = [], []
        for sex in (self.male, self.female):
            lengths = length_at_age(
                sex.growth.length(age), np.array([self.length_cv]), self.longest
            )
            l_star, delta, mu = (np.array([v]) for v in vars(sex.selectivity).values())
            selected = selectivity_at_length(l_star, delta, mu, self.longest)
            landed = np.einsum("aln,ln->an", lengths, selected * legal)
            discarded = np.einsum("aln,ln->an", lengths, selected * ~legal)
            mid_season_mass = sex.mass.tonnes(sex.growth.length(age + 0.5))[:, None]
            exploitable.append(landed * mid_season_mass * np.sqrt(survival))
            killed.append(np.minimum(landed + self.discard_mortality * discarded, 1.0))
        female_mass = self.female.mass.tonnes(self.female.growth.length(age))
        spawning_mass = female_mass * (age >= self.age_at_maturity)
        return Schedules(survival, spawning_mass, np.array(exploitable), np.array(killed))


class AspmStock(Stock):
    def __init__(
        self, model: Aspm, catches: Mapping[int, float], values: Mapping[str, Array], size: int
    ) -> None:
        def value(name: str) -> Array:
            return values[name] if name in values else np.full(size, getattr(model, name))

        self._model = model
        self._deviate: Array | None = None
        self.population = Population(
            model.schedules,
            k_sp=value("k_sp"),
            steepness=np.array([model.steepness]),
            depletion_first=value("depletion_first"),
            phi=model.phi,
            max_harvest_rate=model.max_harvest_rate,
        )
        self._depletion_first = value("depletion_first")
        self.history = [self.population.fish(y, np.full(size, c)) for y, c in catches.items()]

    def step(self, demand: Array, environment: Environment) -> Season:
        noise = self._model.recruitment
        self._deviate = environment.random.normal(
            "recruitment", environment.year, self._deviate, noise.autocorrelation
        )
        offset = noise.sd**2 / 2 if noise.curve_is == "mean" else 0.0
        self.population.numbers[:, 0] *= np.exp(noise.sd * self._deviate - offset)
        return self.population.fish(environment.year, demand)

    def likelihood(self) -> dict[str, Array]:
        penalty = self._model.harvest_penalty
        if penalty is None:
            return {}
        rate = self.history[penalty.year - self.history[0].year].harvest_rate
        return {"harvest_penalty": np.log(rate / penalty.rate) ** 2 / (2 * penalty.sd**2)}

    def estimates(self) -> dict[str, Array]:
        population = self.population
        return {
            "k_sp": population.k_sp,
            "depletion_first": self._depletion_first,
            "depletion_last": population.spawning_biomass / population.k_sp,
            "biomass_last": population.exploitable_biomass,
        }

    def reference_points(self) -> ReferencePoints:
        population, highest = self.population, self._model.max_harvest_rate
        return msy_points(population.at_age, population.steepness, population.k_sp, highest)
