"""Conditioning: fit an operating model to a fishery, and draw each replicate's parameters."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mse.arrays import Array, keep_freed_memory
from mse.conditioning.past import Past
from mse.conditioning.problem import Problem
from mse.contracts.model import OperatingModel
from mse.contracts.random import RandomStreams
from mse.errors import MseError
from mse.estimation.index_likelihood import FEWEST_POINTS
from mse.estimation.optimum import HESSIAN_STEP, STARTS, Optimum, descend, find_optimum
from mse.estimation.posterior import Mixing, sample_posterior
from mse.estimation.posterior_with_deviations import sample_with_deviations
from mse.fisheries.fishery import Fishery

POOL = 16384
"""How many parameter sets are drawn from a fit. Each replicate picks one of them."""


@dataclass(frozen=True)
class Conditioned:
    """A fitted model, from which any block of replicates can be started."""

    problem: Problem
    optimum: Optimum
    pool: Array
    """The searched parameter values that replicates pick from, (parameter, draw)."""
    mixing: Mixing | None = None
    """How good the draws are, if there are any."""

    def best(self) -> Past:
        return self.problem.past(self.optimum.x[:, None])

    @cached_property
    def capped(self) -> bool:
        """The best fit rests on the harvest cap, so its curvature is only the penalty's."""
        if self.problem.space.deviations:
            return False
        x = self.optimum.x[:, None]
        around = x + 3 * HESSIAN_STEP * np.hstack([np.eye(len(x)), -np.eye(len(x)), 0 * x])
        return bool(self.problem.past(around).missing_catch().any())

    def pick(self, random: RandomStreams) -> Array:
        """Each replicate's searched parameter values."""
        return self.pool[:, (random.uniform("parameters") * self.pool.shape[1]).astype(int)]


def best_fit(model: OperatingModel, fishery: Fishery) -> Conditioned:
    """The model at its best fit, with no parameter uncertainty."""
    fitted = _fitted(model, fishery)
    return replace(fitted, pool=fitted.optimum.x[:, None])


def condition(model: OperatingModel, fishery: Fishery) -> Conditioned:
    """The best fit, and the parameter uncertainty around it."""
    keep_freed_memory()
    if not model.parameter_uncertainty:
        return best_fit(model, fishery)
    fitted = _fitted(model, fishery)
    problem = fitted.problem
    if fitted.mixing is not None or not problem.space.names:
        return fitted
    pool, mixing = sample_posterior(problem.nll, problem.space, POOL)
    return replace(fitted, pool=pool, mixing=mixing)


def _fitted(model: OperatingModel, fishery: Fishery) -> Conditioned:
    problem = Problem(model.prepare(fishery), fishery)
    _refuse_short_series(problem)
    if problem.space.deviations:
        return _with_deviations(problem)
    optimum = find_optimum(problem.objective, problem.space)
    fitted = Conditioned(problem, optimum, optimum.x[:, None])
    _refuse_missing_catch(fitted.best())
    return fitted


def _with_deviations(problem: Problem) -> Conditioned:
    """The draws come first. The best fit is the likeliest past at the median parameters.

    The peak over parameters and deviates together would be no estimate of the noise's size.
    """
    space = problem.space

    def nll(drawn: Array) -> Array:
        x, log_jacobian = problem.steer(drawn)
        found = problem.nll(x) - log_jacobian
        return np.where(np.isfinite(found), found, np.inf)

    drawn, mixing = sample_with_deviations(nll, space)
    middle = problem.steer(np.median(drawn, axis=1, keepdims=True))[0][:, 0]
    held = np.arange(middle.size) < len(space.names)
    lower, upper = np.where(held, middle, space.lower), np.where(held, middle, space.upper)
    x, _ = descend(problem.objective, np.clip(middle, lower, upper), lower, upper, most_steps=30)
    optimum = Optimum(x, np.empty((0, 0)), np.zeros(x.size, dtype=bool), STARTS)
    return Conditioned(problem, optimum, problem.steer(drawn)[0], mixing)


def _refuse_short_series(problem: Problem) -> None:
    with np.errstate(all="ignore"):
        years = problem.past(problem.space.start[:, None]).years
    for name, series in problem.fishery.indices.items():
        points = sum(year in years for year in series.years)
        if series.cv is None and points < FEWEST_POINTS:
            raise MseError(
                f"The series '{name}' has {points} value(s) in {years[0]}-{years[-1]}, and "
                f"estimating its error takes {FEWEST_POINTS}. Add values, or give its CV: "
                f"fishery.indices.{name}.cv=0.3"
            )


def _refuse_missing_catch(past: Past) -> None:
    # A fit that the harvest cap holds back leaves a sliver missing, as any penalty does.
    if not past.missing_catch()[0] < 0.01:
        worst = np.argmax((past.track("demand") - past.track("removals"))[:, 0])
        raise MseError(
            f"The modelled stock is too small to have given the catch of {past.years[worst]}. "
            "Raise or estimate the setting that fixes its size, or check the catches."
        )
