"""The replacement-yield model (Johnston and Butterworth 2010b), fitted in every replicate at once.

Biomass at the start of a season follows B[y+1] = B[y] + P - C[y] (eq. 1). With the first biomass
given, the constant production P is the only parameter.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mse.arrays import Array
from mse.errors import MseError
from mse.estimation.index_likelihood import FEWEST_POINTS, IndexLikelihood
from mse.estimation.newton import minimise
from mse.estimation.trends import opposed_trend
from mse.fisheries.fishery import Fishery
from mse.fisheries.observations import Observations, Record

# The search is over the logarithm of P's distance above the value that would empty the sea, in
# units of the mean catch. It starts at the best of these, and the first is its lower bound.
_STARTS = np.log([1e-7, 1e-3, 0.03, 0.2, 1.0])
_UPPER = np.log(1e4)

_F_INIT_TRIED = np.geomspace(0.005, 0.7, 60)
_PLAUSIBLE = 1.92  # in -lnL: half the 95% point of chi-squared with one degree of freedom


@dataclass(frozen=True)
class YieldFit:
    replacement_yield: Array
    standard_error: Array
    """From the curvature of the profiled likelihood, and infinite where it has none."""
    biomass: Array
    """(season, replicate), to the start of the season after the last catch."""
    nll: Array
    converged: Array


def fit_yield(removals: Array, indices: Sequence[Array], first_biomass: Array) -> YieldFit:
    """Minimise eq. 4. Removals and indices are (season, replicate), from the first season."""
    taken = np.concatenate([np.zeros_like(removals[:1]), np.cumsum(removals, axis=0)])
    elapsed = np.arange(len(taken), dtype=float)[:, None]
    emptying = np.max((taken[1:] - first_biomass) / elapsed[1:], axis=0)
    least = np.maximum(first_biomass + emptying * elapsed - taken, 0.0)
    scale = (first_biomass + taken[-1]) / len(taken)
    likelihoods = [IndexLikelihood.of(index) for index in indices]

    def nll_at(margin: Array) -> Array:
        log_biomass = np.log(least[:-1] + margin * elapsed[:-1])
        return np.sum([each.fit(log_biomass).nll for each in likelihoods], axis=0)

    def in_yield(margin: Array, which: Array | slice) -> tuple[Array, Array, Array]:
        biomass = least[:-1, which] + margin * elapsed[:-1]
        log_biomass, slopes = np.log(biomass), (elapsed[:-1] / biomass)[None]
        parts = []
        for likelihood in (each.select(which) for each in likelihoods):
            fit = likelihood.fit(log_biomass)
            parts.append((fit.nll, *likelihood.derivatives(fit, slopes)))
        nll, gradient, hessian = (np.sum(part, axis=0) for part in zip(*parts, strict=True))
        return nll, gradient, hessian

    def in_log_margin(x: Array, which: Array) -> tuple[Array, Array, Array]:
        margin = scale[which] * np.exp(x[0])
        nll, gradient, hessian = in_yield(margin, which)
        return nll, gradient * margin, hessian * margin**2 + gradient * margin

    start = _STARTS[np.argmin([nll_at(scale * np.exp(x)) for x in _STARTS], axis=0)]
    best = minimise(in_log_margin, start[None], _STARTS[:1], np.array([_UPPER]))
    margin = scale * np.exp(best.x[0])
    nll, _, hessian = in_yield(margin, slice(None))
    with np.errstate(divide="ignore"):
        standard_error = np.maximum(hessian[0, 0], 0.0) ** -0.5
    informed = np.any([each.count >= FEWEST_POINTS for each in likelihoods], axis=0)
    return YieldFit(
        emptying + margin, standard_error, least + margin * elapsed, nll, best.converged & informed
    )


def fit_observed(data: Observations, indices: Sequence[str], f_init: Array | float) -> YieldFit:
    """Fit the whole history, with a first biomass of the first catch / F_init."""
    rows = slice(first_row(data, indices), None)
    removals = data.catch[rows] + data.unreported[rows]
    return fit_yield(removals, [data.indices[name][rows] for name in indices], removals[0] / f_init)


def first_row(data: Observations, indices: Sequence[str]) -> int:
    """Where the model starts: the first season with both an index and a catch."""
    seen = np.any([np.isfinite(data.indices[name][:, 0]) for name in indices], axis=0)
    usable = np.flatnonzero(seen & (data.catch[:, 0] > 0))
    if not usable.size:
        raise MseError("The replacement-yield model needs a season with both an index and a catch.")
    return int(usable[0])


def first_season(fishery: Fishery, indices: Sequence[str]) -> int:
    return fishery.years[first_row(Record(fishery).observations(), indices)]


def plausible_f_init(fishery: Fishery, indices: Sequence[str]) -> Array:
    """The first harvest rates that the data do not reject, from the lowest yield to the highest."""
    data = Record(fishery, _F_INIT_TRIED.size).observations()
    fits = fit_observed(data, indices, _F_INIT_TRIED)
    if not fits.converged.any():
        raise MseError(
            f"f_init=auto needs an index with at least {FEWEST_POINTS} values. Give it a number."
        )
    plausible = fits.nll <= fits.nll.min() + _PLAUSIBLE
    return _F_INIT_TRIED[plausible][np.argsort(fits.replacement_yield[plausible])]


def choose_f_init(setting: float | str | None, fishery: Fishery, indices: Sequence[str]) -> float:
    """A number as it is, None for the fishery's own, and `auto` for the most cautious that fits."""
    fishery.removals(first_season(fishery, indices))  # refuses catches that are not known
    chosen = fishery.f_init if setting is None else setting
    return float(plausible_f_init(fishery, indices)[0] if chosen == "auto" else chosen)


def opposed_trends(fishery: Fishery, indices: Sequence[str], f_init: float) -> list[str]:
    """A warning for each index whose real trend runs against the fitted biomass."""
    data = Record(fishery).observations()
    first, biomass = first_row(data, indices), fit_observed(data, indices, f_init).biomass[:-1, 0]
    warnings = (opposed_trend(name, data.indices[name][first:, 0], biomass) for name in indices)
    return [f"{each} Try f_init=auto." for each in warnings if each]
