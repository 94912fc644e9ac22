"""The settings, what is taken over from the report, and how closely that follows it."""

import logging
from collections.abc import Iterator, Mapping
from dataclasses import field, replace
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field

from mse.arrays import Array, ratio
from mse.contracts.model import Assessed
from mse.errors import MseError, unknown
from mse.estimation.parameters import Parameter
from mse.estimation.residuals import autocorrelation
from mse.fisheries.fishery import Fishery, by_season
from mse.fisheries.synthesis.assessment import Assessment
from mse.fisheries.synthesis.fishery import FOLLOWS, STAND_IN, followed
from mse.fisheries.synthesis.indices import read_indices
from mse.settings import Auto, Correlation, Count, LogSd, NonNegative, Positive, settings
from operating_models.aspm.settings import Recruitment
from operating_models.stock_synthesis.dynamics import SAME_MSY, Dynamics
from operating_models.stock_synthesis.stock import (
    SCALE,
    STATUS,
    AssessedStock,
    Taken,
    cohort_deviate,
)

_OTHER_CATCH, _OTHER_FISHERY = 0.05, 0.3
_SAME_BMSY = 0.02


@settings
class FutureRecruitment:
    sd: LogSd | Auto = "auto"
    autocorrelation: Correlation | Auto = "auto"
    """`auto` is the assessment's own parameter."""


class StockSynthesis(Assessed):
    uses_growth: ClassVar[bool] = True

    report: Path
    catch_is: Literal["dead", "landed"] = "dead"
    """Whether catches and TACs count the discards that die."""
    shares: dict[str, NonNegative] = field(default_factory=dict)
    """Of the TAC, by fleet. Those not named share what is left, by their recent catches."""
    recent_seasons: Count = 3
    recruitment: FutureRecruitment = field(default_factory=FutureRecruitment)
    max_fishing_mortality: Annotated[Positive, Field(le=20)] = 4.0
    """Of each fleet."""

    taken: Any = field(default=None, repr=False)
    """From the report, so that a worker needs no file."""

    def prepare(self, fishery: Fishery) -> Self:
        parsed = followed(self.report)
        assessment, given = parsed.assessment, self.recruitment
        self._refuse_another_fishery(assessment, fishery)
        sd = assessment.recruitment_sd if given.sd == "auto" else given.sd
        rho = (
            assessment.autocorrelation if given.autocorrelation == "auto" else given.autocorrelation
        )
        recent = slice(max(len(assessment.years) - self.recent_seasons, 0), len(assessment.years))
        bycatch = np.array([each.is_bycatch * each.f[recent].mean() for each in assessment.fleets])
        shares = self._shares(assessment, recent)
        dynamics = Dynamics(assessment, self.catch_is, shares, bycatch, self.max_fishing_mortality)
        ours = assessment.unfished_recruits * dynamics.recruits(
            assessment.spawning / assessment.unfished_spawning
        )
        if (
            np.abs(ours / assessment.on_the_curve - 1)[: len(assessment.years)] > 10 * FOLLOWS
        ).any():
            raise parsed.report.unsupported(
                "expected recruits that its stock-recruit curve does not give"
            )
        noise = Recruitment(sd=sd, autocorrelation=rho)
        model = replace(
            self,
            shares={f.name: float(s) for f, s in zip(assessment.fleets, shares, strict=True) if s},
            recruitment=FutureRecruitment(sd=sd, autocorrelation=rho),
            taken=Taken(dynamics, read_indices(parsed)[0], noise),
        )
        logging.getLogger("mse").info(model._how_closely)
        return model

    def parameters(self, fishery: Fishery) -> list[Parameter]:
        cohorts = range(self.taken.unsure_cohorts.start, fishery.next_year)
        names = [SCALE, STATUS, *map(cohort_deviate, cohorts)]
        return [Parameter(name, 0.0, -8.0, 8.0, log=False) for name in names]

    def drawn(self, fishery: Fishery, count: int) -> dict[str, Array]:
        rng = np.random.default_rng(0)
        return {each.name: rng.standard_normal(count) for each in self.parameters(fishery)}

    def reconstruct(
        self, fishery: Fishery, values: Mapping[str, Array], replicates: int
    ) -> AssessedStock:
        return AssessedStock(self.taken, values, fishery.removals(self.taken.assessment.years.stop))

    def of_indices(self, fishery: Fishery, values: Mapping[str, Array]) -> dict[str, Array]:
        """q moves against a replicate's stock, so that it still fits the index.

        Sigma is what the residuals show beyond the stated errors.
        """
        years, errors, found = self.taken.assessment.years, self.taken.errors(values)[:-1], {}
        for name, index in self.taken.indices.items():
            if name not in fishery.indices:
                continue
            series, weights = (
                fishery.indices[name],
                np.nan_to_num(by_season(index.errors, years) ** -2),
            )
            logs = np.log(by_season(series.observed, years) / by_season(index.observed, years))
            rescaled = float(np.exp(np.nanmedian(logs))) if np.isfinite(logs).any() else 1.0
            found[f"q_{name}"] = (
                rescaled * index.catchability * np.exp(-weights @ errors / weights.sum())
            )
            residuals = np.log(by_season(index.observed, years) / (index.catchability * index.past))
            beyond = np.nanmean(residuals**2) - series.errors(years).typical_variance
            if series.cv is None:
                found[f"sigma_{name}"] = np.full(errors.shape[1], np.sqrt(max(beyond, 1e-12)))
        return found

    def notes(self, fishery: Fishery) -> list[str]:
        taken = self.taken
        how = "Every replicate starts from the assessment's estimate."
        if self.parameter_uncertainty and taken.present_sd:
            how = (
                "Replicates differ by the assessment's standard errors: lognormally, with an sd of "
                f"{taken.present_sd:.2f} in present spawning output and {taken.depletion_sd:.2f} "
                "in depletion, and by those of the latest recruitments. Steepness, M and "
                "selectivity do not vary: for that, give several reports."
            )
        return [f"{self._how_closely} {how}"]

    def doubts(self, fishery: Fishery) -> list[str]:
        assessment = self.taken.assessment
        found = [
            f"Our {what} differs from the report's by {gap:.2%}. {why}"
            for what, (gap, allowed, why) in self._gaps.items()
            if gap > allowed
        ]
        if self.parameter_uncertainty and not self.taken.present_sd:
            found.append(
                "The report has no standard errors, so every replicate starts from the same stock "
                "and risks are too sure. Run Stock Synthesis with its Hessian, or give several "
                "reports."
            )
        elif self.parameter_uncertainty and not assessment.has_depletion:
            found.append(
                "The report gives no standard error of depletion, so ours is the least that its "
                "other errors allow, and risks may be too sure. Run Stock Synthesis with a "
                "depletion basis of 1 in starter.ss."
            )
        catch = by_season(fishery.catch, assessment.years)
        if np.abs(catch - assessment.catch(self.catch_is)).max() > _OTHER_CATCH * catch.max():
            found.append(
                "Some of the fishery's past catches are not those of this report. Rules see the "
                "fishery's, and the stock's past stays the report's."
            )
        if others := [
            name
            for name in fishery.abundance_indices
            if name not in (*self.taken.indices, STAND_IN)
        ]:
            found.append(
                f"The report cannot give {', '.join(others)}, so exploitable biomass stands for "
                "what is counted there."
            )
        return [*found, *self._of_recruitment()]

    def _of_recruitment(self) -> Iterator[str]:
        assessment, count = self.taken.assessment, len(self.taken.assessment.years)
        departures = np.log(assessment.recruits / assessment.on_the_curve)
        past = departures[:count][np.abs(departures[:count]) > 1e-4]
        rho = autocorrelation(past) if past.size > 10 else 0.0
        if self.recruitment.sd and rho > float(self.recruitment.autocorrelation) + max(
            0.3, 2 / np.sqrt(past.size or 1)
        ):
            yield (
                f"Past recruitment came in runs, with an autocorrelation of {rho:.2f}, and the "
                f"future has {self.recruitment.autocorrelation:g}. Runs of poor seasons are then "
                f"too rare. Try om.recruitment.autocorrelation={rho:.1f}."
            )
        if departures[count:].size and abs(shift := np.median(departures[count:])) > 0.05:
            yield (
                f"The report's forecast has {np.exp(shift):.2f} times the recruits of its curve, "
                "and our futures follow the curve. To try that level, set "
                f"robustness.productivity={np.exp(shift):.2f} robustness.event_start=1 "
                "robustness.event_seasons=100."
            )

    @cached_property
    def _gaps(self) -> dict[str, tuple[float, float, str]]:
        """How far each of our figures is from the report's, how far it may be, and why it might."""
        dynamics, assessment = self.taken.dynamics, self.taken.assessment
        count = len(assessment.years)
        gaps = {
            "past spawning output": (assessment.gap, FOLLOWS, "It may have a feature that we lack.")
        }
        if (theirs := assessment.spawning[count:]).size:
            ours = replace(dynamics, catch_is="dead").forecast()
            gap = float(np.abs(ratio(ours, theirs, if_zero=1.0) - 1).max())
            why = "Its biology or selectivity may go on changing, and ours stay as they start."
            gaps["forecast"] = gap, FOLLOWS, why
        if dynamics.benchmark:
            why = "Its benchmark may be a proxy, or of other years. Ours is for the TAC as shared."
            gaps["MSY"] = dynamics.benchmark["gap"], SAME_MSY, why
            if (bmsy := assessment.derived.get("ssb_msy", (0.0,))[0]) > 0:
                at_msy = dynamics.at_msy["depletion"] * assessment.unfished_spawning
                gaps["BMSY"] = abs(at_msy / bmsy - 1), _SAME_BMSY, why
        if indices := self.taken.indices.values():
            gaps["expected indices"] = max(each.gap for each in indices), 1.0, ""
        return gaps

    @property
    def _how_closely(self) -> str:
        gaps = ", ".join(
            f"{what} within {max(gap, 1e-5):.3%}" for what, (gap, *_) in self._gaps.items()
        )
        return f"Our projection follows {self.taken.assessment.name}: {gaps}."

    def _shares(self, assessment: Assessment, recent: slice) -> Array:
        fleets = assessment.fleets
        names = [
            each.name for each in fleets if not each.is_bycatch and each.future[self.catch_is].any()
        ]
        for name in set(self.shares) - set(names):
            raise unknown("fleet under the TAC in om.shares:", name, names)
        given = np.array([self.shares.get(each.name, 0.0) for each in fleets])
        is_left = np.array([each.name in names and each.name not in self.shares for each in fleets])
        catches = np.array(
            [getattr(each, self.catch_is)[: len(assessment.years)] for each in fleets]
        )
        if not catches[:, recent][
            [each.name in names for each in fleets]
        ].any():  # it has been closed
            recent = slice(last := np.flatnonzero(assessment.catch(self.catch_is))[-1], last + 1)
        rest = is_left * catches[:, recent].sum(axis=1)
        shares = given + max(1 - given.sum(), 0) * ratio(rest, rest.sum())
        if not shares.sum() or (given.sum() > 1.001 and rest.any()):
            raise MseError(
                f"om.shares should add up to at most 1, or name all of {', '.join(names)}."
            )
        return shares / shares.sum()

    def _refuse_another_fishery(self, assessment: Assessment, fishery: Fishery) -> None:
        theirs, years = assessment.catch(self.catch_is), assessment.years
        ours = np.nan_to_num(by_season(fishery.catch, years))
        if (
            fishery.next_year < years.stop
            or np.abs(ours - theirs).sum() > _OTHER_FISHERY * theirs.sum()
        ):
            raise MseError(
                f"The catches of {assessment.name}, {years[0]}-{years[-1]}, are not those of the "
                "fishery. It brings its own, so leave out data= and fishery=. Reports in one set "
                "must be of one stock, with the latest first."
            )
