"""The estimator: which parameters are free, and how their values become a stock."""

from collections.abc import Mapping
from functools import cached_property
from typing import Self

import numpy as np

from mse.arrays import Array
from mse.errors import MseError
from mse.estimation.parameters import Deviations, Parameter
from mse.estimation.priors import Prior
from mse.fisheries.fishery import Fishery, in_force
from operating_models.aspm.biology import Schedules, length_at_age, selectivity_at_length
from operating_models.aspm.lengths import SEXES, LengthSamples
from operating_models.aspm.settings import AspmSettings
from operating_models.aspm.stock import AspmStock


class Aspm(AspmSettings):
    def prepare(self, fishery: Fishery) -> Self:
        free = self._length_parameters()
        if not self.schedules({p.name: np.array([p.start]) for p in free}).exploitable_mass.any():
            raise MseError("No animal reaches om.minimum_size, so nothing can be caught. Lower it.")
        early = [year for year, catch in self.early_catch.items() if catch is not None]
        if late := [year for year in early if year >= fishery.years.start]:
            raise MseError(
                f"om.early_catch.{late[0]} is not before the fishery's first season. "
                f"Set fishery.catch.{late[0]} instead."
            )
        catches, samples = self.catches(fishery), self.samples(fishery)
        if self.harvest_penalty and not catches.get(self.harvest_penalty.year):
            raise MseError("om.harvest_penalty.year should be a past season with a catch.")
        for name in (p.name for p in free):
            if not any(name.startswith((sex, "length_cv")) for sex in samples):
                raise MseError(
                    f"om.{name} can be estimated only from catch at length, and the fishery has "
                    "none for it. Give it a value, or add fishery.lengths."
                )
        for sex, sample in samples.items():
            if strays := [year for year in sample.years if year not in catches]:
                raise MseError(f"There are {sex} lengths for {strays[0]}, which has no catch.")
            second = sample.bins[1] if sample.bins.size > 1 else 0
            if second <= self.minimum_size or sample.bins[-1] > self.longest:
                raise MseError(
                    f"The {sex} lengths should be two bins or more of the landed catch, between "
                    "om.minimum_size and om.longest. Leave out undersized animals."
                )
        return self

    def largest_block(self) -> int:
        """Where selectivity is estimated, each replicate has whole age-by-length arrays."""
        return 500 if self._length_parameters() else super().largest_block()

    def catches(self, fishery: Fishery) -> dict[int, float]:
        """Removals in every season that the model covers."""
        steps = {year: catch for year, catch in self.early_catch.items() if catch is not None}
        early = range(min(steps, default=fishery.years.start), fishery.years.start)
        return {year: in_force(steps, year) for year in early} | fishery.removals()

    def samples(self, fishery: Fishery) -> dict[str, LengthSamples]:
        if fishery.lengths is None or self.length_weight == 0:
            return {}
        found = {sex: LengthSamples.of(fishery.lengths, sex) for sex in SEXES}
        return {sex: sample for sex, sample in found.items() if sample is not None}

    def parameters(self, fishery: Fishery) -> list[Parameter | Deviations]:
        """The nine of section 4.2 and theta, within the priors of section 4.1."""
        catches = self.catches(fishery)
        largest, cohorts = (
            max(catches.values()),
            range(min(catches) - self.plus_age, fishery.next_year),
        )
        noise = Prior(kind="lognormal", median=0.5, sd=0.5)
        free = self.estimated(
            Parameter(
                "k_sp", start=30 * largest, lower=0.1 * largest, upper=1e4 * largest, size=True
            ),
            Parameter("depletion_first", start=0.3, lower=0.005, upper=1.0),
            Parameter("steepness", start=0.85, lower=0.21, upper=1.0, log=False, step=0.2),
            Parameter("recruitment.sd", start=0.5, lower=0.05, upper=2.0, prior=noise),
        )
        deviations = [Deviations("recruitment", cohorts)] if self.recruitment.past else []
        return [*free, *self._length_parameters(), *deviations]

    def noisy_alternative(self) -> str | None:
        return (
            None
            if self.recruitment.past
            else "om.recruitment.past=true (for Nightingale, om=nightingale_wide)"
        )

    def reconstruct(
        self, fishery: Fishery, values: Mapping[str, Array], replicates: int
    ) -> AspmStock:
        varies = any(p.name in values for p in self._length_parameters())
        return AspmStock(
            self,
            self.schedules(values) if varies else self._fixed_schedules,
            self.catches(fishery),
            self.samples(fishery),
            k_sp=self.value("k_sp", values, replicates),
            depletion_first=self.value("depletion_first", values, replicates),
            steepness=self.value("steepness", values, 1),
            recruitment_sd=self.value("recruitment.sd", values, 1),
            deviates=values.get("recruitment"),
        )

    def schedules(self, values: Mapping[str, Array]) -> Schedules:
        """Selectivity does not change with time, so lengths fold once into fractions at age."""
        age, survival = np.arange(self.plus_age + 1), np.exp(-self.natural_mortality)
        legal = np.arange(1, self.longest + 1)[:, None] >= self.minimum_size
        exploitable, killed, at_length, selectivities = [], [], [], []
        for name, sex in zip(SEXES, (self.male, self.female), strict=True):
            cv = self.value("length_cv", values, 1)
            l_star, delta, mu = (
                self.value(f"{name}.selectivity.{each}", values, 1)
                for each in ("l_star", "delta", "mu")
            )
            selectivity = selectivity_at_length(l_star, delta, mu, self.longest)
            selected = length_at_age(sex.growth.length(age), cv, self.longest) * selectivity
            handled = selected.sum(axis=1)
            selected *= legal
            landed = selected.sum(axis=1)
            mid_season_mass = sex.mass.tonnes(sex.growth.length(age + 0.5))[:, None]
            exploitable.append(landed * mid_season_mass * np.sqrt(survival))
            killed.append(np.minimum(landed + self.discard_mortality * (handled - landed), 1.0))
            at_length.append(selected)
            selectivities.append(selectivity)
        female_mass = self.female.mass.tonnes(self.female.growth.length(age))
        return Schedules(
            survival,
            spawning_mass=female_mass * (age >= self.age_at_maturity),
            first_mature=self.age_at_maturity,
            exploitable_mass=np.array(np.broadcast_arrays(*exploitable)),
            killed=np.array(np.broadcast_arrays(*killed)),
            landed_at_length=at_length,
            selectivity=selectivities,
        )

    @cached_property
    def _fixed_schedules(self) -> Schedules:
        return self.schedules({})

    def _length_parameters(self) -> list[Parameter]:
        free = [Parameter("length_cv", start=0.2, lower=0.01, upper=1.0, log=False, step=0.1)]
        for name, sex in zip(SEXES, (self.male, self.female), strict=True):
            size, at = max(self.minimum_size, 0.5 * sex.growth.linf), f"{name}.selectivity."
            free += [
                Parameter(at + "l_star", size, 1.0, self.longest - 10.0, log=False, step=size / 10),
                Parameter(at + "delta", 20 / size, 0.001, 1.0, log=False, step=10 / size),
                Parameter(at + "mu", 3 / size, 0.0, 1.0, log=False, step=2 / size),
            ]
        return self.estimated(*free)
