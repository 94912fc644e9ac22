"""The estimator: which parameters are free, and how their values become a stock."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Self

import numpy as np

from mse.arrays import Array
from mse.contracts.model import priors_of
from mse.errors import MseError
from mse.estimation.parameters import Deviations, Parameter
from mse.estimation.priors import Prior
from mse.fisheries.fishery import Fishery
from mse.trees import leaves, plain
from operating_models.aspm.settings import with_early_catch
from operating_models.size_structured.biology import Biology
from operating_models.size_structured.lengths import Measured
from operating_models.size_structured.season import Regime
from operating_models.size_structured.settings import Sizes, SizeSettings
from operating_models.size_structured.stock import Data, SizeStock, limits_in

_CLASSES, _MOST_CLASSES = 25, 200
_MOST_EARLIER_SEASONS = 20
_USUAL_M = 0.2
_PILED_UP, _OUTSIDE = 0.25, 0.05


class SizeStructured(SizeSettings):
    def prepare(self, fishery: Fishery) -> Self:
        model = replace(self, sizes=self._settled_sizes())
        model._refuse_what_cannot_be_fitted(fishery)
        return model

    def doubts(self, fishery: Fishery) -> list[str]:
        regime, found = self._typical_regime(fishery.next_year), []
        mass = (regime.at_rest(regime.escape(np.zeros(1))) * self.biology.mass).sum(axis=(0, 2))
        if mass[-1] > _PILED_UP * mass.sum():
            found.append(
                f"{mass[-1] / mass.sum():.0%} of the unfished biomass is in the last size class, "
                "where growth stops. Raise om.sizes.highest."
            )
        for sex, measured in self._data(fishery).measured.items():
            samples = measured.samples
            reached = [measured.binning(self._typical_regime(y)).any(axis=1) for y in samples.years]
            if (outside := samples.shares[~np.array(reached)].sum() / len(reached)) > _OUTSIDE:
                found.append(
                    f"{outside:.0%} of the {sex} lengths are ones that the model cannot land, and "
                    "are not fitted. Check their unit, om.minimum_size and om.sizes."
                )
        return found

    def largest_block(self) -> int:
        return 2000

    def parameters(self, fishery: Fishery) -> list[Parameter | Deviations]:
        catches = with_early_catch(self.early_catch, fishery)
        largest = max(catches.values())
        steepness = Prior(kind="normal", mean=0.75, sd=0.15)
        mortality = Prior(kind="lognormal", median=_USUAL_M, sd=0.5)
        noise = Prior(kind="lognormal", median=0.5, sd=0.5)
        free = self.estimated(
            Parameter("k_sp", 15 * largest, 0.1 * largest, 1e4 * largest, size=True),
            Parameter("depletion_first", start=0.5, lower=0.005, upper=1.0),
            Parameter("f_before", start=0.1, lower=0.005, upper=2.0),
            Parameter("steepness", 0.75, 0.25, 1.0, log=False, step=0.2, prior=steepness),
            Parameter("natural_mortality", _USUAL_M, lower=0.02, upper=1.5, prior=mortality),
            Parameter("recruitment.sd", start=0.5, lower=0.05, upper=2.0, prior=noise),
        )
        free += self._selectivity_parameters()
        if not self.recruitment.past:
            return [*free]
        m = _USUAL_M if self.natural_mortality == "estimate" else self.natural_mortality
        earlier = min(int(np.ceil(3 / m)), _MOST_EARLIER_SEASONS)
        return [
            *free,
            Deviations("recruitment", range(min(catches) - earlier + 1, fishery.next_year + 1)),
        ]

    def noisy_alternative(self) -> str | None:
        return None if self.recruitment.past else "om.recruitment.past=true"

    def reconstruct(
        self, fishery: Fishery, values: Mapping[str, Array], replicates: int
    ) -> SizeStock:
        return SizeStock(self, self.biology, self._data(fishery), self._changes, values, replicates)

    @cached_property
    def biology(self) -> Biology:
        return Biology.of(self)

    @cached_property
    def _changes(self) -> list[int]:
        last_keys = (
            path.rpartition(".")[2] for path, _ in leaves(plain(self)) if "early_catch" not in path
        )
        return sorted({int(key) for key in last_keys if key.isdecimal()})

    def _data(self, fishery: Fishery) -> Data:
        lengths = fishery.lengths if self.length_sample else None
        found = {sex: Measured.of(self, lengths, sex) for sex in lengths.by_sex} if lengths else {}
        measured = {sex: each for sex, each in found.items() if each is not None}
        return Data(with_early_catch(self.early_catch, fishery), measured, fishery.surveys)

    def _selectivity_parameters(self) -> list[Parameter]:
        edges = self.sizes.edges
        low, span, free = max(edges[0], 1.0), edges[-1] - edges[0], []
        for at in (f"{sex}.selectivity." for sex in self.sexes):
            free += [
                Parameter(at + "l50", low + span / 3, low, edges[-1], log=False, step=span / 10),
                Parameter(at + "spread", span / 20, (edges[1] - edges[0]) / 4, span / 3),
                Parameter(at + "decline", 1 / span, 0.0, 15 / span, log=False, step=1 / span),
            ]
        return self.estimated(*free)

    def _typical_regime(self, year: int) -> Regime:
        starts = {each.name: np.array([each.start]) for each in self._selectivity_parameters()}
        if self.natural_mortality == "estimate":
            starts["natural_mortality"] = np.array([_USUAL_M])
        return Regime.of(self, self.biology, starts, year, limits_in(self, year))

    def _settled_sizes(self) -> Sizes:
        lowest, highest, width = self.sizes.lowest, self.sizes.highest, self.sizes.width
        growths = [sex.growth for sex in self.sexes.values()]
        if highest == "auto":
            if not all(each.slope < 0 < each.intercept for each in growths):
                raise MseError(
                    "Growth never stops with this slope, so give om.sizes.highest in mm."
                )
            highest = float(np.ceil(1.1 * max(-each.intercept / each.slope for each in growths)))
        lowest = float(np.floor(highest / 3)) if lowest == "auto" else lowest
        width = float(f"{(highest - lowest) / _CLASSES:.1g}") if width == "auto" else width
        if not (width > 0 and 3 <= (highest - lowest) / width <= _MOST_CLASSES):
            raise MseError(
                f"om.sizes should give from 3 to {_MOST_CLASSES} classes, and {lowest:g} to "
                f"{highest:g} mm by {width:g} does not."
            )
        return Sizes(lowest=lowest, highest=highest, width=width)

    def _refuse_what_cannot_be_fitted(self, fishery: Fishery) -> None:
        data = self._data(fishery)
        for name in ("minimum_size", "maximum_size"):
            if (
                isinstance(steps := getattr(self, name), Mapping)
                and max(steps) >= fishery.next_year
            ):
                raise MseError(
                    f"om.{name} holds the past, and {max(steps)} is a managed season. Set a new "
                    f"limit with procedure.{name}=."
                )
        for year in {min(data.catches), *self._changes}:
            regime = self._typical_regime(year)
            if not regime.landed.max() > 1e-6:
                raise MseError(
                    f"Nothing can be landed in {year}. Check om.minimum_size, om.maximum_size and "
                    "om.sizes, which are in mm."
                )
        if (
            not regime.advance(
                regime.at_rest(np.ones(1) + 0 * regime.other_deaths), np.ones(1)
            ).eggs[0]
            > 0
        ):
            raise MseError("No animal grows to maturity. Check growth, maturity and om.sizes.")
        if self.harvest_penalty:
            self.harvest_penalty.require_a_catch(data.catches)
        for name in (each.name for each in self._selectivity_parameters()):
            if not (
                {name.split(".")[0], "unsexed"} & set(data.measured) or name in priors_of(self)
            ):
                raise MseError(
                    f"om.{name} can be estimated only from catch at length, and the fishery has "
                    "none for it. Give it a value or a prior, or add data.lengths=FILE."
                )
        for sex, measured in data.measured.items():
            if strays := [year for year in measured.samples.years if year not in data.catches]:
                raise MseError(f"There are {sex} lengths for {strays[0]}, which has no catch.")
