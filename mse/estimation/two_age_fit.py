"""The two-age model fitted in every replicate at once, by Gauss-Newton."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mse.arrays import Array, ratio, some
from mse.estimation.index_likelihood import IndexLikelihood
from mse.estimation.newton import Minimum, minimise, solve_convex
from mse.estimation.two_age import Biology, Harvest, Landings
from mse.estimation.two_age_squares import Squares
from mse.estimation.two_age_steps import ByCatch, ByRate, slopes_of, widened

_TOLERANCE = 2e-3
_DEVIATE_LIMIT = 30.0  # wide enough to follow a collapse
_NEAR_THE_CAP = 0.98  # as a share of it
_NEARLY_ALL = 0.9  # a harvest rate, under any cap
_WORTH_TAKING = 0.1  # in -lnL. Less is what a catch that is free to move by 1% gains anyway
_AT_ONCE = 32  # replicates that are refitted, each with twice the parameters
_ALL = slice(None)


class Path:
    """Arrays are (replicate, 1 + parameter): at the estimate, then a step along each one."""

    def __init__(self, model: ByCatch, x: Array) -> None:
        self._model, self._x, self._others = model, x, list[tuple[Array, Path]]()
        cohorts = model.first_cohorts(x)
        self.of_the_cap = np.array(
            [
                ratio(harvest.removals[0], harvest.most[0], if_zero=1.0)
                for harvests in model.fished(cohorts, x, _ALL)
                for harvest in harvests.values()
            ]
        )
        """(season, replicate): the catch as a share of the most that the harvest cap allows."""
        self.biomass_next = cohorts.biomass(model.first_year + len(model.removals)).T
        self.depletion_next = cohorts.depletion.T

    def take_from(self, other: "Path", replicates: Array) -> None:
        """For these replicates. The other may have more parameters."""
        self._others.append((replicates, other))
        self.of_the_cap[:, replicates] = other.of_the_cap
        self.biomass_next = _with(self.biomass_next, replicates, other.biomass_next)
        self.depletion_next = _with(self.depletion_next, replicates, other.depletion_next)

    @cached_property
    def harvests(self) -> list[Harvest]:
        model, columns = self._model, self.biomass_next.shape[1]
        found = [
            Harvest(*(part[widened(len(part), columns)].T for part in harvest.arrays))
            for harvests in model.fished(model.first_cohorts(self._x), self._x, _ALL)
            for harvest in harvests.values()
        ]
        for replicates, other in self._others:
            for ours, theirs in zip(found, other.harvests, strict=True):
                for part, better in zip(ours.arrays, theirs.arrays, strict=True):
                    part[replicates] = better
        return found


@dataclass(frozen=True)
class TwoAgeFit:
    x: Array
    """ln R0, then each cohort's standard normal deviate."""
    path: Path
    hessian: Array
    """If any replicate was fitted by its harvest rates, this and the path cover those too."""
    converged: Array

    def standard_error(self, quantity: Array) -> Array:
        """By the delta method, for a function of the path."""
        slopes = slopes_of(quantity.T)
        return np.sqrt(np.maximum((slopes * solve_convex(self.hessian, slopes)).sum(axis=0), 0))


@dataclass(frozen=True)
class TwoAgeProblem:
    biology: Biology
    landings: Landings
    r0_bounds: tuple[float, float]
    first_year: int
    removals: Array
    """(season, replicate)"""

    def fit(self, likelihoods: Mapping[str, IndexLikelihood], start: Array) -> TwoAgeFit:
        """By catch, which is quick. Where that fails or comes near the harvest cap, by rate too."""
        model = ByCatch(self.biology, self.landings, self.first_year, self.removals)
        best = self._search(model, Squares(model, likelihoods), start)
        fit = TwoAgeFit(best.x, Path(model, best.x), best.hessian, best.converged)
        for replicates, better in list(self._by_rate(likelihoods, fit)):
            fit = _merged(fit, replicates, better)
        return fit

    def _by_rate(
        self, likelihoods: Mapping[str, IndexLikelihood], fit: TwoAgeFit
    ) -> Iterator[tuple[Array, TwoAgeFit]]:
        """Replicates whose fit by catch does not stand, with the fit that takes its place."""
        shares = fit.path.of_the_cap
        high = min(_NEAR_THE_CAP, _NEARLY_ALL / self.biology.max_harvest_rate)
        doubtful = np.flatnonzero(~fit.converged | (shares > high).any(axis=0))
        for few in (doubtful[i : i + _AT_ONCE] for i in range(0, doubtful.size, _AT_ONCE)):
            model = ByRate(self.biology, self.landings, self.first_year, some(self.removals, few))
            squares = Squares(model, {n: each.select(few) for n, each in likelihoods.items()})
            start = np.vstack([fit.x[:, few], model.rates(shares[:, few])])
            best = self._search(model, squares, start)
            gain = squares(start, _ALL)[0] - best.value
            stands = fit.converged[few] & (gain < _WORTH_TAKING)
            if (new := np.flatnonzero(~stands)).size:
                x, hessian = best.x[:, new], best.hessian[..., new]
                path = Path(replace(model, removals=model.removals[:, new]), x)
                yield few[new], TwoAgeFit(x[: len(fit.x)], path, hessian, best.converged[new])

    def _search(self, model: ByCatch, squares: Squares, start: Array) -> Minimum:
        bounds = np.tile([-_DEVIATE_LIMIT, _DEVIATE_LIMIT], (len(start), 1))
        bounds[0] = np.log(self.r0_bounds)
        if isinstance(model, ByRate):
            bounds[model.deviates.stop :] = model.bounds
        start = np.clip(start, bounds[:, :1], bounds[:, 1:])
        return minimise(squares, start, *bounds.T, tolerance=_TOLERANCE, convex=True)


def _merged(fit: TwoAgeFit, replicates: Array, better: TwoAgeFit) -> TwoAgeFit:
    """It writes to the fit. In the other replicates, the new parameters change nothing."""
    if (known := len(fit.hessian)) < (size := len(better.hessian)):
        hessian = np.tile(np.eye(size), (fit.converged.size, 1, 1)).transpose(1, 2, 0)
        hessian[:known, :known] = fit.hessian
        fit = replace(fit, hessian=hessian)
    fit.x[:, replicates], fit.hessian[..., replicates] = better.x, better.hessian
    fit.converged[replicates] = better.converged
    fit.path.take_from(better.path, replicates)
    return fit


def _with(values: Array, replicates: Array, others: Array) -> Array:
    values = values[:, widened(values.shape[1], others.shape[1])]
    values[replicates] = others
    return values
