"""The two-age model fitted in every replicate at once, by Gauss-Newton.

The parameters are ln R0 and each cohort's standard normal deviate. The model is run at the estimate
and at a small step in each parameter together, on a first axis, which gives every derivative. A
cohort changes nothing before it settles, so its step joins that axis only then.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mse.arrays import Array, ratio
from mse.estimation.index_likelihood import IndexLikelihood
from mse.estimation.newton import minimise, solve_convex
from mse.estimation.two_age import Biology, Cohorts, Harvest, Landings

_STEP = 1e-6
_TOLERANCE = 2e-3
_JOINING = 6  # steps that join the first axis at a time
_TOGETHER = 16  # replicates whose slopes fit in the processor's cache
_EMPTY = 1e-30  # stands for an empty sea under a logarithm
_MISSING_CATCH_SD = 0.01  # of the share of a season's catch that the stock could not give
_DEVIATE_LIMIT = 30.0  # wide enough to follow a collapse


class Path:
    """Arrays are (replicate, 1 + parameter): at the estimate, then a step along each one."""

    def __init__(self, problem: "TwoAgeProblem", x: Array) -> None:
        self._problem, self._x = problem, x
        cohorts = problem.first_cohorts(x)
        for _ in problem.seasons(cohorts, x, problem.removals):
            pass
        self.biomass_next = cohorts.biomass(problem.first_year + len(problem.removals)).T
        self.depletion_next = cohorts.depletion.T

    @cached_property
    def harvests(self) -> list[Harvest]:
        cohorts = self._problem.first_cohorts(self._x)
        cohorts.take(_widened(len(cohorts.ones), 1 + len(self._x)))
        return [
            Harvest(
                each.removals.T,
                each.biomass.T,
                each.depletion.T,
                each.recruits.T,
                {name: values.T for name, values in each.series.items()},
            )
            for each in self._problem.seasons(cohorts, self._x, self._problem.removals)
        ]


@dataclass(frozen=True)
class TwoAgeFit:
    x: Array
    path: Path
    hessian: Array
    converged: Array

    def standard_error(self, quantity: Array) -> Array:
        """By the delta method, for a function of the path."""
        slopes = _slopes(quantity.T)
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
        lower, upper = np.full(len(start), -_DEVIATE_LIMIT), np.full(len(start), _DEVIATE_LIMIT)
        lower[0], upper[0] = np.log(self.r0_bounds)
        best = minimise(
            _Objective(self, likelihoods),
            np.clip(start, lower[:, None], upper[:, None]),
            lower,
            upper,
            tolerance=_TOLERANCE,
            convex=True,
        )
        return TwoAgeFit(best.x, Path(self, best.x), best.hessian, best.converged)

    def first_cohorts(self, x: Array) -> Cohorts:
        """With a step in R0, and in the deviates of the first season's two ages."""
        steps = np.eye(3, 4, k=1)[..., None] * _STEP
        luck = self.biology.luck(x[1:3, None]) * np.exp(self.biology.recruitment_sd * steps[1:])
        return Cohorts(self.biology, self.landings, np.exp(x[0] + steps[0]), luck)

    def seasons(self, cohorts: Cohorts, x: Array, removals: Array) -> Iterator[Harvest]:
        """Fishes the cohorts through every season."""
        lucks = self.biology.luck(x[3:])
        stepped = lucks * np.exp(self.biology.recruitment_sd * _STEP)
        for season, demand in enumerate(removals):
            if len(cohorts.ones) <= (row := 4 + season):
                cohorts.take(_widened(row, min(row + _JOINING, 1 + len(x))))
            luck = np.empty_like(cohorts.ones)
            luck[:], luck[row] = lucks[season], stepped[season]
            yield cohorts.fish(self.first_year + season, demand, luck)


class _Objective:
    """A sum of squares: each observation's residual, any missing catch, and each deviate."""

    def __init__(self, problem: TwoAgeProblem, likelihoods: Mapping[str, IndexLikelihood]) -> None:
        self._problem, self._count = problem, 0
        self._series: list[tuple[IndexLikelihood, slice]] = []
        """Each with its rows among the residuals."""
        self._observed: list[list[tuple[str, int]]] = [[] for _ in problem.removals]
        """By season: the series that were observed, each with its row."""
        for name, likelihood in likelihoods.items():
            seasons = np.flatnonzero(likelihood.weight.any(axis=1))
            for row, season in enumerate(seasons, self._count):
                self._observed[season].append((name, row))
            if seasons.size:
                rows = slice(self._count, self._count + seasons.size)
                self._series.append((likelihood.select(slice(None), seasons), rows))
                self._count = rows.stop

    def __call__(self, x: Array, which: Array | slice) -> tuple[Array, Array, Array]:
        r, jacobian = self._predictions(x, which)
        for whole, rows in self._series:
            likelihood, slopes = whole.select(which), jacobian[rows].swapaxes(1, 2)
            fit = likelihood.fit(np.log(r[rows]))
            r[rows], _ = likelihood.standardised(fit, slopes, out=slopes)
        prior = np.ones(len(x))  # each deviate is standard normal, and R0 is free
        prior[0] = 1e-9
        value = ((r**2).sum(axis=0) + (x[1:] ** 2).sum(axis=0)) / 2
        gradient = prior[:, None] * x - np.einsum("rpn,rn->pn", jacobian, r)
        hessian = np.empty((x.shape[1], len(x), len(x)))
        for first in range(0, len(hessian), _TOGETHER):
            few = jacobian[..., first : first + _TOGETHER].transpose(2, 0, 1).copy()
            np.matmul(few.swapaxes(1, 2), few, out=hessian[first : first + _TOGETHER])
        hessian.reshape(len(hessian), -1)[:, :: len(x) + 1] += prior
        return value, gradient, hessian.transpose(1, 2, 0)

    def _predictions(self, x: Array, which: Array | slice) -> tuple[Array, Array]:
        """Of each observation, with its logarithm's slopes as (row, parameter, replicate).

        After them come the residuals of any missing catch. A series that the model does not know
        follows exploitable biomass.
        """
        problem, count = self._problem, self._count
        levels, slopes = np.empty((count, x.shape[1])), np.zeros((count, *x.shape))
        removals, missing = problem.removals[:, which], []
        harvests = problem.seasons(problem.first_cohorts(x), x, removals)
        for harvest, demand, observed in zip(harvests, removals, self._observed, strict=True):
            for name, row in observed:
                level = harvest.series.get(name, harvest.biomass) + _EMPTY
                levels[row], at, stepped = level[0], level[0], level[1:]
                np.divide(stepped - at, stepped + at, out=slopes[row, : len(stepped)])
            if np.count_nonzero(short := demand - harvest.removals):
                missing.append(ratio(short, demand)[_widened(len(short), 1 + len(x))])
        # The change over the mean is that of the logarithm to third order, and much faster.
        slopes *= 2 / _STEP
        if not missing:
            return levels, slopes
        scaled = np.stack(missing, axis=1) / _MISSING_CATCH_SD
        return np.vstack([levels, -scaled[0]]), np.vstack([slopes, _slopes(scaled).swapaxes(0, 1)])


def _widened(rows: int, to: int) -> Array:
    """A step that has changed nothing yet repeats the estimate, which is row 0."""
    return np.arange(to) * (np.arange(to) < rows)


def _slopes(values: Array) -> Array:
    return (values[1:] - values[0]) / _STEP
