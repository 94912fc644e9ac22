"""Two checks on a fit: its likelihood profile, and how it changes as seasons are taken away."""

from dataclasses import dataclass, replace

import numpy as np

from mse.arrays import Array
from mse.conditioning.fitting import Conditioned, Problem
from mse.estimation.index_likelihood import PLAUSIBLE
from mse.estimation.optimum import descend
from mse.fisheries.fishery import Fishery

_PROFILE_HEIGHT = 5.0
_PROFILE_STEPS = 14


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
        best, ends = int(np.argmin(self.nll)), []
        for side in (slice(best, None, -1), slice(best, None)):
            # The root of a quadratic is straight, so it interpolates well.
            height = np.maximum.accumulate(np.sqrt(2 * np.maximum(self.nll[side], 0)))
            level = np.sqrt(2 * PLAUSIBLE)
            crossed = height[-1] > level
            ends.append(float(np.interp(level, height, self.values[side])) if crossed else None)
        return ends[0], ends[1]


def profile(fitted: Conditioned, name: str) -> Profile:
    """Walk away from the best fit on each side, until the fit is bad or a bound is met."""
    problem, optimum = fitted.problem, fitted.optimum
    space, row = problem.space, problem.space.names.index(name)
    best = problem.objective(optimum.x[:, None])[0]
    error = optimum.standard_errors(lambda x: x)[row]
    points = [optimum.x]
    for direction, bound in ((-1, space.lower[row]), (1, space.upper[row])):
        x, step = optimum.x, 0.6 * min(error, 0.5) if error > 0 and not fitted.capped else 0.2
        for _ in range(_PROFILE_STEPS):
            if x[row] == bound:
                break
            lower, upper = space.lower.copy(), space.upper.copy()
            lower[row] = upper[row] = x[row] + direction * min(step, abs(bound - x[row]))
            x, value = descend(problem.objective, np.clip(x, lower, upper), lower, upper)
            points.append(x)
            if value - best > _PROFILE_HEIGHT:
                break
            step *= 1.1 if value - best > 1 else 1.5
    grid = np.array(sorted(points, key=lambda x: x[row])).T
    at_best = fitted.best().likelihood()
    with np.errstate(all="ignore"):
        parts = {k: v - at_best[k][0] for k, v in problem.past(grid).likelihood().items()}
    return Profile(name, space.values(grid)[name], problem.objective(grid) - best, parts)


@dataclass(frozen=True)
class Retrospective:
    years: Array
    biomass: dict[int, Array]
    """By the last season whose monitoring was kept, from the whole fit backwards."""

    @property
    def mohns_rho(self) -> float | None:
        """The mean relative error of each shorter fit's last biomass against the whole fit."""
        whole, *shorter = self.biomass.values()
        errors = [each[-1] / whole[len(each) - 1] - 1 for each in shorter]
        return float(np.mean(errors)) if errors else None


def retrospective(fitted: Conditioned, peels: int) -> Retrospective:
    """Refit without the last seasons' indices and lengths, one season more each time."""
    problem, past = fitted.problem, fitted.best()
    fishery, space = problem.fishery, problem.space
    seasons = sorted({y for name in past.points for y in fishery.indices[name].years}, reverse=True)
    biomass = {past.years[-1]: past.track("biomass")[:, 0]}
    x = fitted.optimum.x
    for last in seasons[1 : max(min(peels + 1, len(seasons) - 4), 0)] if space.names else ():
        shorter = Problem(problem.model, _until(fishery, last))
        x, _ = descend(shorter.objective, x, space.lower, space.upper)
        biomass[last] = shorter.past(x[:, None]).track("biomass")[: past.years.index(last) + 1, 0]
    return Retrospective(np.array(past.years), biomass)


def _until(fishery: Fishery, last: int) -> Fishery:
    """Catches and growth stay, since they drive the model and are not fitted."""
    indices = {
        name: series
        if series.kind == "growth"
        else replace(series, observed={y: v for y, v in series.observed.items() if y <= last})
        for name, series in fishery.indices.items()
    }
    lengths = fishery.lengths and replace(
        fishery.lengths,
        male={y: v for y, v in fishery.lengths.male.items() if y <= last},
        female={y: v for y, v in fishery.lengths.female.items() if y <= last},
    )
    return replace(fishery, indices=indices, lengths=lengths)


@dataclass(frozen=True)
class Diagnosis:
    fitted: Conditioned
    profile: Profile | None
    """None for a model that estimates nothing."""
    retrospective: Retrospective
