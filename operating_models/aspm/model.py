"""The estimator: which parameters are free, and how their values become a stock."""

from collections.abc import Mapping
from functools import cached_property
from typing import Self

import numpy as np

from mse.arrays import Array
from mse.contracts.model import SizeLimits, StockCopier
from mse.errors import MseError
from mse.estimation.parameters import Deviations, Parameter
from mse.estimation.priors import Prior
from mse.fisheries.fishery import Fishery
from operating_models.aspm.biology import (
    Handling,
    Schedules,
    legal_share,
    length_at_age,
    selectivity_at_length,
)
from operating_models.aspm.lengths import SEXES, LengthSamples
from operating_models.aspm.settings import AspmSettings, with_early_catch
from operating_models.aspm.stock import AspmStock


class Aspm(AspmSettings):
    def prepare(self, fishery: Fishery) -> Self:
        free = self._length_parameters()
        if not self.schedules({p.name: np.array([p.start]) for p in free}).exploitable_mass.any():
            raise MseError("No animal reaches om.minimum_size, so nothing can be caught. Lower it.")
        catches, samples = self.catches(fishery), self.samples(fishery)
        if self.harvest_penalty:
            self.harvest_penalty.require_a_catch(catches)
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

    def doubts(self, fishery: Fishery) -> list[str]:
        if fishery.lengths is None or not fishery.lengths.unsexed:
            return []
        return ["Lengths without a sex are not fitted by this model. om=size_structured fits them."]

    def largest_block(self) -> int:
        """Where selectivity is estimated, each replicate has whole age-by-length arrays."""
        return 500 if self._length_parameters() else super().largest_block()

    def catches(self, fishery: Fishery) -> dict[int, float]:
        """Removals in every season that the model covers."""
        return with_early_catch(self.early_catch, fishery)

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
            surveys=fishery.surveys,
        )

    def is_elementwise(self, fishery: Fishery) -> bool:
        return not self.samples(fishery)

    def stock_copier(self, fishery: Fishery) -> StockCopier | None:
        """Not with lengths, whose arrays for a whole pool of draws would be large."""
        return (
            None if self.samples(fishery) or self._length_parameters() else AspmStock.of_replicates
        )

    def schedules(self, values: Mapping[str, Array]) -> Schedules:
        """Lengths fold into fractions at age, once for each size limit."""
        age, survival = np.arange(self.plus_age + 1), np.exp(-self.natural_mortality)
        legal = legal_share(SizeLimits.of(self.minimum_size), self.minimum_size, self.longest)
        handled, masses, selectivities = [], [], []
        for name, sex in zip(SEXES, (self.male, self.female), strict=True):
            cv = self.value("length_cv", values, 1)
            l_star, delta, mu = (
                self.value(f"{name}.selectivity.{each}", values, 1)
                for each in ("l_star", "delta", "mu")
            )
            selectivities.append(selectivity_at_length(l_star, delta, mu, self.longest))
            lengths = length_at_age(sex.growth.length(age), cv, self.longest)
            handled.append(lengths * selectivities[-1])
            masses.append(sex.mass.tonnes(sex.growth.length(age + 0.5))[:, None])
        handling = Handling(handled, np.array(masses), self.discard_mortality)
        female_mass = self.female.mass.tonnes(self.female.growth.length(age))
        return Schedules(
            survival,
            spawning_mass=female_mass * (age >= self.age_at_maturity),
            first_mature=self.age_at_maturity,
            landed_at_length=[each * legal for each in handled],
            selectivity=selectivities,
            handling=handling,
            **handling.fractions(legal, survival),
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
