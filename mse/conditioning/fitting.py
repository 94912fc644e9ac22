"""Conditioning: fit an operating model to a fishery, and draw each replicate's parameters."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mse.arrays import Array, keep_freed_memory
from mse.conditioning.past import Past
from mse.contracts.model import OperatingModel
from mse.contracts.random import RandomStreams
from mse.errors import MseError
from mse.estimation.index_likelihood import FEWEST_POINTS
from mse.estimation.optimum import HESSIAN_STEP, Optimum, find_optimum
from mse.estimation.parameters import Space
from mse.estimation.posterior import sample_posterior
from mse.fisheries.fishery import Fishery

POOL = 16384
"""How many parameter sets are drawn from a fit. Each replicate picks one of them."""

_MISSING_CATCH_PENALTY = 1e4  # steers the search back to stocks that could have given the catches
_ROUNDING = 1e-9
_HOPELESS = 1e12


@dataclass(frozen=True)
class Problem:
    """A model and a fishery, as functions of searched parameter values (parameter, point)."""

    model: OperatingModel
    fishery: Fishery

    @cached_property
    def space(self) -> Space:
        return Space(self.model.parameters(self.fishery))

    def past(self, x: Array) -> Past:
        stock = self.model.reconstruct(self.fishery, self.space.values(x), x.shape[1])
        return Past(self.fishery, stock)

    def objective(self, x: Array) -> Array:
        """-lnL for the search: finite everywhere, and rising with the catch that is missing."""
        nll, missing = self._evaluate(x)
        penalised = nll + _MISSING_CATCH_PENALTY * missing**2
        return np.where(np.isfinite(penalised), penalised, _HOPELESS)

    def nll(self, x: Array) -> Array:
        """For drawing: with the priors, and infinite if the catches were impossible."""
        nll, missing = self._evaluate(x)
        nll = nll - np.einsum("p,pn->n", self.space.tilts, x)
        return np.where((missing <= _ROUNDING) & np.isfinite(nll), nll, np.inf)

    def _evaluate(self, x: Array) -> tuple[Array, Array]:
        with np.errstate(all="ignore"):  # a search may try wild values
            past = self.past(x)
            return np.sum(list(past.likelihood().values()), axis=0), past.missing_catch()


@dataclass(frozen=True)
class Conditioned:
    """A fitted model, from which any block of replicates can be started."""

    problem: Problem
    optimum: Optimum
    pool: Array
    """The searched parameter values that replicates pick from, (parameter, draw)."""

    def best(self) -> Past:
        return self.problem.past(self.optimum.x[:, None])

    @cached_property
    def capped(self) -> bool:
        """The best fit rests on the harvest cap, so its curvature is only the penalty's."""
        x = self.optimum.x[:, None]
        around = x + 3 * HESSIAN_STEP * np.hstack([np.eye(len(x)), -np.eye(len(x)), 0 * x])
        return bool(self.problem.past(around).missing_catch().any())

    def require(self, series: Iterable[str], om: str) -> None:
        """Refuse a procedure that reads a series which this model cannot simulate."""
        past = self.best()
        for name in series:
            if np.isnan(past.expected_index(name)).all():
                raise MseError(
                    f"The procedure reads '{name}', which {om} does not simulate. "
                    "Choose a model with ages, or give the procedure other series."
                )

    def pick(self, random: RandomStreams) -> Array:
        """Each replicate's searched parameter values."""
        return self.pool[:, (random.uniform("parameters") * self.pool.shape[1]).astype(int)]


def best_fit(model: OperatingModel, fishery: Fishery) -> Conditioned:
    """The model at its best fit, with no parameter uncertainty."""
    problem = Problem(model.prepare(fishery), fishery)
    _refuse_short_series(problem)
    optimum = find_optimum(problem.objective, problem.space)
    fitted = Conditioned(problem, optimum, optimum.x[:, None])
    _refuse_missing_catch(fitted.best())
    return fitted


def condition(model: OperatingModel, fishery: Fishery) -> Conditioned:
    """The best fit, and the parameter uncertainty around it."""
    keep_freed_memory()
    fitted = best_fit(model, fishery)
    problem = fitted.problem
    if not (model.parameter_uncertainty and problem.space.names):
        return fitted
    return replace(fitted, pool=sample_posterior(problem.nll, problem.space, POOL))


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
