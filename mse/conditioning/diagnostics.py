"""Checks that refit a model: its likelihood profile, and what taking seasons away does."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain, pairwise

import numpy as np

from mse.arrays import Array
from mse.conditioning.fitting import Conditioned
from mse.conditioning.learning import Update
from mse.conditioning.problem import Problem
from mse.estimation.index_likelihood import PLAUSIBLE
from mse.estimation.optimum import best_in_strata, descend, is_searchable
from mse.fisheries.fishery import Fishery

_PROFILE_HEIGHT = 5.0
_PROFILE_STEPS = 14
_PROFILE_GRID = 60
_FEWEST_FORECASTS = 3


@dataclass(frozen=True)
class Profile:
    parameter: str
    values: Array
    nll: Array
    """Above the best fit's, with every other parameter refitted."""
    components: dict[str, Array]
    """Each above its value at the best fit."""

    @property
    def interval(self) -> tuple[float | None, float | None]:
        """The 95% interval. An end is None where the profile never rises enough."""
        inside = np.flatnonzero(self.nll <= PLAUSIBLE)
        ends: list[float | None] = []
        for last, way in ((inside[0], -1), (inside[-1], 1)):  # beyond any hump
            if not 0 <= last + way < self.nll.size:
                ends.append(None)
                continue
            # The root of a quadratic is straight, so it interpolates well.
            height = np.sqrt(2 * np.maximum(self.nll[[last, last + way]], 0))
            ends.append(
                float(np.interp(np.sqrt(2 * PLAUSIBLE), height, self.values[[last, last + way]]))
            )
        return ends[0], ends[1]


def profile(fitted: Conditioned, name: str) -> Profile:
    problem, (start, lower, upper) = fitted.problem, _peak(fitted)
    space, row = problem.space, problem.space.names.index(name)
    best, step = problem.objective(start[:, None])[0], 0.2
    if (
        not (space.deviations or fitted.capped)
        and (error := fitted.optimum.standard_errors(lambda x: x)[row]) > 0
    ):
        step = 0.6 * min(error, 0.5)
    walks = (_walk(problem, start, row, way * step, lower, upper) for way in (-1, 1))
    grid = np.array([start, *chain(*walks)]).T
    if is_searchable(space):
        grid = _from_end_to_end(problem, grid, row, best)
    grid = grid[:, np.argsort(grid[row])]
    at_best = problem.past(start[:, None]).likelihood()
    with np.errstate(all="ignore"):
        parts = {k: v - at_best[k][0] for k, v in problem.past(grid).likelihood().items()}
    return Profile(name, space.named(grid)[name], problem.objective(grid) - best, parts)


def _peak(fitted: Conditioned) -> tuple[Array, Array, Array]:
    """The best fit, and the bounds of any refit. With deviations, the sds stay at their medians."""
    problem, space, x = fitted.problem, fitted.problem.space, fitted.optimum.x
    if not space.deviations:
        return x, space.lower, space.upper
    held = np.isin(np.arange(x.size), [row for row, p in enumerate(space.parameters) if p.is_sd])
    lower, upper = np.where(held, x, space.lower), np.where(held, x, space.upper)
    return _refit(problem, x, lower, upper)[0], lower, upper


def _refit(problem: Problem, x: Array, lower: Array, upper: Array) -> tuple[Array, float]:
    most_steps = 80 if problem.space.deviations else 500
    return descend(problem.objective, np.clip(x, lower, upper), lower, upper, most_steps)


def _walk(
    problem: Problem, x: Array, row: int, step: float, lower: Array, upper: Array
) -> Iterator[Array]:
    """Away from the best fit, until the fit is bad or a bound is met."""
    best, space, before = problem.objective(x[:, None])[0], problem.space, x
    bound, lower, upper = (
        (space.lower if step < 0 else space.upper)[row],
        lower.copy(),
        upper.copy(),
    )
    for _ in range(_PROFILE_STEPS):
        if x[row] == bound:
            return
        lower[row] = upper[row] = bound if abs(step) > abs(bound - x[row]) else x[row] + step
        # Moving one parameter alone can land on a cliff, where the stock fails to give its catches.
        along = x[:, None] + np.outer(x - before, np.linspace(0, 3, 13))
        starts = np.clip(along, lower[:, None], upper[:, None])
        before, start = x, starts[:, problem.objective(starts).argmin()]
        x, value = _refit(problem, start, lower, upper)
        yield x
        if value - best > _PROFILE_HEIGHT:
            return
        step *= 1.1 if value - best > 1 else 1.5


def _from_end_to_end(problem: Problem, walked: Array, row: int, best: float) -> Array:
    """A walk follows one ridge. Another may fit better at the same value, or lie beyond a hump."""
    space = problem.space

    def searched(at: Array) -> Array:
        return best_in_strata(problem.objective, space, row, at, at, generations=80)[0]

    found = searched(
        np.r_[walked[row], np.linspace(space.lower[row], space.upper[row], _PROFILE_GRID)]
    )
    again, grid = np.hsplit(found, [walked.shape[1]])
    grid = np.hstack(
        [np.where(problem.objective(again) < problem.objective(walked), again, walked), grid]
    )
    grid = grid[:, np.unique(grid[row], return_index=True)[1]]
    inside = problem.objective(grid) - best <= PLAUSIBLE
    crossings = [
        np.linspace(grid[row, i], grid[row, i + 1], 7)[1:-1]
        for i in np.flatnonzero(np.diff(inside))
    ]
    grid = np.hstack([grid, searched(np.concatenate(crossings))]) if crossings else grid
    grid = grid[:, np.argsort(grid[row])]
    shown = np.flatnonzero(problem.objective(grid) - best <= _PROFILE_HEIGHT)
    return grid[:, max(shown[0] - 1, 0) : shown[-1] + 2]


@dataclass(frozen=True)
class Retrospective:
    years: Array
    biomass: dict[int, Array]
    """By the last season whose monitoring was kept, from the whole fit backwards."""
    misses: dict[str, list[tuple[float, float]]]
    """By series: how far each shorter fit, and the last value, was from the next value."""

    def mase(self, name: str) -> float | None:
        """The mean absolute scaled error (Kell et al. 2021). Under 1 the model does better."""
        if len(misses := self.misses.get(name, [])) < _FEWEST_FORECASTS:
            return None
        model, naive = np.abs(misses).sum(axis=0)
        return float(model / naive) if naive else None

    @property
    def mohns_rho(self) -> float | None:
        """The mean relative error of each shorter fit's last biomass against the whole fit."""
        whole, *shorter = self.biomass.values()
        errors = [each[-1] / whole[len(each) - 1] - 1 for each in shorter]
        return float(np.mean(errors)) if errors else None


def retrospective(fitted: Conditioned, peels: int) -> Retrospective:
    """Refit without the last seasons' indices and lengths, one season more each time."""
    problem, (x, lower, upper) = fitted.problem, _peak(fitted) if peels else (fitted.optimum.x,) * 3
    fishery, past = problem.fishery, problem.past(x[:, None])
    seasons = sorted({y for name in past.points for y in fishery.indices[name].years}, reverse=True)
    biomass = {past.years[-1]: past.track("biomass")[:, 0]}
    misses: dict[str, list[tuple[float, float]]] = {name: [] for name in past.points}
    kept = seasons[: max(min(peels + 1, len(seasons) - 4), 0)] if x.size else []
    for following, last in pairwise(kept):
        shorter = Problem(problem.model, _until(fishery, last), whole=problem)
        x, _ = _refit(shorter, x, lower, upper)
        refitted = shorter.past(x[:, None])
        biomass[last] = refitted.track("biomass")[: past.years.index(last) + 1, 0]
        for name in refitted.points:
            if value := fishery.indices[name].observed.get(following):
                forecast = refitted.expected_index(name)[past.years.index(following), 0]
                naive = shorter.fishery.recent_mean(name, 1)
                misses[name].append((np.log(value / forecast), np.log(value / naive)))
    return Retrospective(np.array(past.years), biomass, misses)


def _until(fishery: Fishery, last: int) -> Fishery:
    """Catches and growth stay, since they drive the model and are not fitted."""
    indices = {
        name: series
        if series.kind == "growth"
        else replace(series, observed={y: v for y, v in series.observed.items() if y <= last})
        for name, series in fishery.indices.items()
    }
    return replace(
        fishery, indices=indices, lengths=fishery.lengths and fishery.lengths.until(last)
    )


@dataclass(frozen=True)
class Diagnosis:
    fitted: Conditioned
    profile: Profile | None
    """None for a model that estimates nothing."""
    retrospective: Retrospective
    updates: list[Update]
