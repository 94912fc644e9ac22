"""The Torres Strait rule's batched fit, against SciPy's on one replicate at a time."""

import numpy as np
import pytest
from scipy.optimize import least_squares

from mse.estimation.index_likelihood import IndexLikelihood
from mse.estimation.two_age import Biology, Cohorts, Landings
from mse.estimation.two_age_fit import TwoAgeProblem
from mse.fisheries.fishery import Errors

SEASONS, FIRST = 9, 1997
BIOLOGY, LANDINGS = Biology(), Landings((0.4, 0.9), {1997: (0.3, 1.0), 1998: (0.1, 1.05)})
ERRORS = {
    "cpue": Errors(cv=0.2, weights=np.linspace(0.5, 2, SEASONS)),
    "benchmark": Errors(cv=0.1, catchability=1.0),
    "midyear_ratio": Errors(cv=0.3, catchability=0.8),
    "preseason_1": Errors(cv=0.2),
    "preseason_0": Errors(cv=0.4),
}


def harvests(x, removals):
    luck = BIOLOGY.luck(x[1:])
    cohorts = Cohorts(BIOLOGY, LANDINGS, np.exp(x[0]), luck[:2])
    return [cohorts.fish(FIRST + t, each, luck[2 + t]) for t, each in enumerate(removals)]


def levels(past, name):
    return np.array([each.series.get(name, each.biomass) for each in past])


def residuals(x, removals, indices):
    past, parts = harvests(x, removals), [x[1:]]
    for name, index in indices.items():
        errors, seen = ERRORS[name], np.isfinite(index)
        weights = (np.ones(SEASONS) if errors.weights is None else errors.weights)[seen]
        gaps = np.log(index / levels(past, name))[seen]
        if errors.catchability is not None:
            gaps -= np.log(errors.catchability)
        elif seen.any():
            gaps -= np.average(gaps, weights=weights)
        parts.append(gaps * np.sqrt(weights / np.log1p(errors.cv**2)))
    return np.concatenate([*parts, (1 - [each.removals for each in past] / removals) / 0.01])


@pytest.mark.parametrize("copies", [1, 100])  # a few join their steps at once, and many bit by bit
def test_each_replicate_has_scipys_fit_whatever_its_gaps_and_its_missing_catch(copies):
    rng, count = np.random.default_rng(4), 4
    truth = np.vstack([np.full(count, np.log(1000)), rng.normal(size=(SEASONS + 2, count))])
    removals = rng.uniform(20, 50, (SEASONS, count))
    past = harvests(truth, removals)
    indices = {n: levels(past, n) * rng.lognormal(0, 0.15, removals.shape) for n in ERRORS}
    indices["cpue"][rng.random(removals.shape) < 0.3] = np.nan
    indices["preseason_1"][:, 1] = indices["preseason_0"][:] = indices["benchmark"][3:] = np.nan
    removals[-1, 2] = 1e5  # which no stock that fits the rest can give

    problem = TwoAgeProblem(BIOLOGY, LANDINGS, (100, 1e5), FIRST, np.tile(removals, copies))
    likelihoods = {n: IndexLikelihood.of(np.tile(i, copies), ERRORS[n]) for n, i in indices.items()}
    fit = problem.fit(likelihoods, np.tile(truth, copies))
    assert fit.converged.all()
    for replicate in range(count):
        own = removals[:, replicate], {n: index[:, replicate] for n, index in indices.items()}
        x, hessian = fit.x[:, replicate - count], fit.hessian[..., replicate - count]
        plain = least_squares(residuals, x, args=own, xtol=1e-12, ftol=1e-12)
        assert x == pytest.approx(plain.x, abs=0.01)
        assert hessian == pytest.approx(plain.jac.T @ plain.jac, rel=0.02, abs=0.1)
        assert (plain.fun[-1] > 1) == (replicate == 2)
