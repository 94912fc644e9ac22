"""The two-age model fitted in every replicate at once, by Gauss-Newton.

The parameters are ln R0 and each cohort's standard normal deviate. The model is run at the estimate
and at a small step in each parameter together, on a last axis, which gives every derivative.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from mse.arrays import Array, ratio
from mse.estimation.index_likelihood import IndexLikelihood
from mse.estimation.newton import minimise
from mse.estimation.two_age import Biology, Cohorts, Harvest, Landings

_STEP = 1e-6
_TOLERANCE = 2e-3
_MISSING_CATCH_SD = 0.01  # of the share of a season's catch that the stock could not give
_DEVIATE_LIMIT = 30.0  # wide enough to follow a collapse


@dataclass(frozen=True)
class Path:
    """Arrays end in (replicate, 1 + parameter): at the estimate, then a step along each one."""

    harvests: list[Harvest]
    missing_catch: Array
    """By season."""
    biomass_next: Array
    depletion_next: Array

    def measured(self, name: str, rows: Array) -> Array:
        """In some seasons. A series that the model does not know follows exploitable biomass."""
        return np.array([self.harvests[t].series.get(name, self.harvests[t].biomass) for t in rows])


@dataclass(frozen=True)
class TwoAgeFit:
    x: Array
    path: Path
    hessian: Array
    converged: Array

    def standard_error(self, quantity: Array) -> Array:
        """By the delta method, for a function of the path."""
        slopes = _slopes(quantity)[..., None]
        solved = np.linalg.solve(self.hessian.transpose(2, 0, 1), slopes)
        return np.sqrt(np.maximum((slopes * solved).sum(axis=(1, 2)), 0))


@dataclass(frozen=True)
class TwoAgeProblem:
    biology: Biology
    landings: Landings
    r0_bounds: tuple[float, float]
    first_year: int
    removals: Array
    """(season, replicate)"""

    def fit(self, likelihoods: Mapping[str, IndexLikelihood], start: Array) -> TwoAgeFit:
        used = {name: each for name, each in likelihoods.items() if each.count.any()}
        lower, upper = np.full(len(start), -_DEVIATE_LIMIT), np.full(len(start), _DEVIATE_LIMIT)
        lower[0], upper[0] = np.log(self.r0_bounds)
        best = minimise(
            lambda x, which: self._objective(used, x, which),
            np.clip(start, lower[:, None], upper[:, None]),
            lower,
            upper,
            tolerance=_TOLERANCE,
            convex=True,
        )
        return TwoAgeFit(best.x, self._run(best.x, slice(None)), best.hessian, best.converged)

    def _run(self, x: Array, which: Array | slice) -> Path:
        steps = np.eye(len(x), len(x) + 1, k=1)[:, None] * _STEP
        luck = self.biology.luck(x[1:, :, None]) * np.exp(self.biology.recruitment_sd * steps[1:])
        cohorts = Cohorts(self.biology, self.landings, np.exp(x[0, :, None] + steps[0]), luck[:2])
        demands = self.removals[:, which, None]
        harvests = [
            cohorts.fish(self.first_year + t, demand, settled)
            for t, (demand, settled) in enumerate(zip(demands, luck[2:], strict=True))
        ]
        return Path(
            harvests=harvests,
            missing_catch=ratio(demands - np.array([each.removals for each in harvests]), demands),
            biomass_next=cohorts.biomass(self.first_year + len(harvests)),
            depletion_next=cohorts.depletion,
        )

    def _objective(
        self, likelihoods: Mapping[str, IndexLikelihood], x: Array, which: Array | slice
    ) -> tuple[Array, Array, Array]:
        path = self._run(x, which)
        missing = path.missing_catch[path.missing_catch.any(axis=(1, 2))] / _MISSING_CATCH_SD
        residuals, slopes = [-missing[..., 0]], [_slopes(missing)]
        for name, whole in likelihoods.items():
            rows = np.flatnonzero(whole.weight.any(axis=1))
            log_predicted = np.log(path.measured(name, rows) + 1e-30)
            likelihood = whole.select(which, rows)
            fit = likelihood.fit(log_predicted[..., 0])
            residual, slope = likelihood.standardised(fit, _slopes(log_predicted))
            residuals.append(residual)
            slopes.append(slope)
        r, jacobian = np.concatenate(residuals), np.concatenate(slopes).transpose(1, 0, 2)
        prior = np.r_[1e-9, np.ones(len(x) - 1)]  # each deviate is standard normal, and R0 is free
        value = ((r**2).sum(axis=0) + (x[1:] ** 2).sum(axis=0)) / 2
        gradient = prior[:, None] * x - np.einsum("nrp,rn->pn", jacobian, r)
        hessian = jacobian.transpose(0, 2, 1) @ jacobian + np.diag(prior)
        return value, gradient, hessian.transpose(1, 2, 0)


def _slopes(values: Array) -> Array:
    return (values[..., 1:] - values[..., :1]) / _STEP
