"""The two-age model fitted in every replicate at once, by Gauss-Newton.

The parameters are ln R0 and each cohort's standard normal deviate. The model is run at the estimate
and at a small step in each parameter together, on a first axis, which gives every derivative. A
cohort changes nothing before it settles, so its step joins that axis only then.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mse.arrays import Array, ratio, some, some_or_shared
from mse.estimation.index_likelihood import IndexLikelihood
from mse.estimation.newton import minimise, solve_convex
from mse.estimation.two_age import Biology, Cohorts, Harvest, Landings

_STEP = 1e-6
_TOLERANCE = 2e-3
_JOINING = 750  # steps times replicates that join the first axis together
_TOGETHER = 16  # replicates whose slopes fit in the processor's cache
_EMPTY = 1e-30  # stands for an empty sea under a logarithm
_MISSING_CATCH_SD = 0.01  # of the share of a season's catch that the stock could not give
_DEVIATE_LIMIT = 30.0  # wide enough to follow a collapse


class Path:
    """Arrays are (replicate, 1 + parameter): at the estimate, then a step along each one."""

    def __init__(self, problem: "TwoAgeProblem", x: Array) -> None:
        self._problem, self._x = problem, x
        cohorts = problem.first_cohorts(x)
        for _ in problem.fished(cohorts, x, problem.removals):
            pass
        self.biomass_next = cohorts.biomass(problem.first_year + len(problem.removals)).T
        self.depletion_next = cohorts.depletion.T

    @cached_property
    def harvests(self) -> list[Harvest]:
        problem, x = self._problem, self._x
        (whole,) = problem.fished(problem.first_cohorts(x), x, problem.removals, together=len(x))
        return [Harvest(*(part.T for part in harvest)) for harvest in whole.values()]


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

    def fished(
        self, cohorts: Cohorts, x: Array, removals: Array, together: int | None = None
    ) -> Iterator[dict[int, Harvest]]:
        """Takes the cohorts through every season, and gives a few seasons' harvests at a time."""
        together = together or max(_JOINING // x.shape[1], 1)
        lucks = self.biology.luck(x[3:])
        stepped = lucks * np.exp(self.biology.recruitment_sd * _STEP)
        for first in range(0, len(removals), together):
            seasons = np.arange(first, min(first + together, len(removals)))
            cohorts.take(_widened(4 + first, width := 5 + seasons[-1]))
            luck = lucks[seasons, None].repeat(width, axis=1)
            luck[seasons - first, 4 + seasons] = stepped[seasons]
            yield {
                season: cohorts.fish(self.first_year + season, removals[season], its_luck)
                for season, its_luck in enumerate(luck, first)
            }


class _Objective:
    """A sum of squares: each observation's residual, any missing catch, and each deviate."""

    def __init__(self, problem: TwoAgeProblem, likelihoods: Mapping[str, IndexLikelihood]) -> None:
        self._problem, names = problem, np.array(list(likelihoods))
        target, scale, along = (  # as (season, series, replicate)
            np.stack(np.broadcast_arrays(*parts), axis=1)
            for parts in zip(*(each.as_squares() for each in likelihoods.values()), strict=True)
        )
        seen = scale.sum(axis=-1) > 0
        self._observed: list[list[str]] = [names[each].tolist() for each in seen]
        self._target, self._scale = target[seen], scale[seen]
        """With a row for each observation, in order of time."""
        free = np.flatnonzero(along.any(axis=(0, 2)))
        self._along = along[seen] * (seen.nonzero()[1] == free[:, None])[..., None]
        """(series whose q is fitted, row, replicate)"""

    def __call__(self, x: Array, which: Array | slice) -> tuple[Array, Array, Array]:
        scale, along = some_or_shared(self._scale, which), some_or_shared(self._along, which)
        levels, jacobian, missing = self._predictions(x, which, scale)
        r = some(self._target, which) - scale * np.log(levels)
        r -= np.einsum("srn,sn->rn", along, np.einsum("srn,rn->sn", along, r))
        prior = np.ones(len(x))  # each deviate is standard normal, and R0 is free
        prior[0] = 1e-9
        value = ((r**2).sum(axis=0) + (x[1:] ** 2).sum(axis=0)) / 2
        gradient = prior[:, None] * x
        hessian = np.empty((x.shape[1], len(x), len(x)))
        along = np.broadcast_to(along.transpose(2, 0, 1).copy(), (len(hessian), *along.shape[:2]))
        by_replicate = r.T.copy()[:, None]
        for few in (slice(first, first + _TOGETHER) for first in range(0, len(hessian), _TOGETHER)):
            gradient[:, few] -= (by_replicate[few] @ jacobian[few])[:, 0].T
            hessian[few] = _squared(jacobian[few]) - _squared(along[few] @ jacobian[few])
        hessian.reshape(len(hessian), -1)[:, :: len(x) + 1] += prior
        if missing:
            short = np.flatnonzero(np.any([each.any(axis=0) for each in missing], axis=0))
            scaled = np.stack([m[:, short][_widened(len(m), 1 + len(x))] for m in missing], axis=1)
            scaled /= _MISSING_CATCH_SD
            value[short] += (scaled[0] ** 2).sum(axis=0) / 2
            gradient[:, short] += np.einsum("prn,rn->pn", slopes := _slopes(scaled), scaled[0])
            hessian[short] += _squared(slopes.T.copy())
        return value, gradient, hessian.transpose(1, 2, 0)

    def _predictions(
        self, x: Array, which: Array | slice, scale: Array
    ) -> tuple[Array, Array, list[Array]]:
        """Of each observation, then its scaled logarithm's slopes as (replicate, row, parameter).

        Last comes the share of the catch that is missing, in each season that has any.
        """
        problem, size, rows = self._problem, x.shape[1], slice(0)
        levels, jacobian = np.empty((len(scale), size)), np.zeros((size, len(scale), len(x)))
        removals, missing, scale = some(problem.removals, which), [], scale[:, None] * (2 / _STEP)
        for harvests in problem.fished(problem.first_cohorts(x), x, removals):
            for season, harvest in harvests.items():
                if np.count_nonzero(harvest.removals < (demand := removals[season])):
                    missing.append(ratio(demand - harvest.removals, demand))
            seen = np.array([h.level(n) for t, h in harvests.items() for n in self._observed[t]])
            if seen.size:
                rows, at, stepped = (
                    slice(rows.stop, rows.stop + len(seen)),
                    seen[:, :1],
                    seen[:, 1:],
                )
                levels[rows] = at[:, 0] + _EMPTY
                # The change over the mean is that of the logarithm to third order, and faster.
                slopes = stepped - at
                stepped += at + 2 * _EMPTY
                slopes /= stepped
                slopes *= scale[rows]
                jacobian[:, rows, : slopes.shape[1]] = slopes.transpose(2, 0, 1)
        return levels, jacobian, missing


def _squared(matrices: Array) -> Array:
    return matrices.swapaxes(1, 2) @ matrices


def _widened(rows: int, to: int) -> Array:
    """A step that has changed nothing yet repeats the estimate, which is row 0."""
    return np.arange(to) * (np.arange(to) < rows)


def _slopes(values: Array) -> Array:
    return (values[1:] - values[0]) / _STEP
