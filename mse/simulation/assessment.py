"""What a fit found, as plain data, and its doubts in plain words."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from mse.arrays import Array
from mse.estimation.optimum import STARTS
from mse.estimation.trends import opposed_trend
from mse.fisheries.fishery import by_season
from mse.simulation.conditioning import Conditioned, Problem


@dataclass(frozen=True)
class Assessment:
    estimates: dict[str, float]
    standard_errors: dict[str, float | None]
    """None for what is held, or on a bound, or when the Hessian is singular."""
    nll: float
    """Without the constants of the normal density, as in the papers."""
    nll_components: dict[str, float]
    log_likelihood: float
    """Of the indices alone, with those constants, as other software reports it."""
    warnings: list[str]


def assess(fitted: Conditioned) -> Assessment:
    problem, optimum = fitted.problem, fitted.optimum
    best = quantities(problem, optimum.x[:, None])
    found = optimum.standard_errors(lambda x: np.array(list(quantities(problem, x).values())))
    errors = dict(zip(best, found, strict=True))
    for name, points in fitted.best().points.items():
        # q and sigma are not searched, so the delta method misses their own sampling error.
        series, q, sigma = problem.fishery.indices[name], best[f"q_{name}"], best[f"sigma_{name}"]
        if series.catchability is None:
            errors[f"q_{name}"] = np.hypot(errors[f"q_{name}"], (q * sigma)[0] / np.sqrt(points))
        if series.cv is None:
            own = sigma[0] / np.sqrt(2 * points)
            errors[f"sigma_{name}"] = np.hypot(errors[f"sigma_{name}"], own)
    components = {name: float(part[0]) for name, part in fitted.best().likelihood().items()}
    return Assessment(
        estimates={name: float(value[0]) for name, value in best.items()},
        standard_errors={
            name: float(error) if error > 1e-6 * abs(best[name][0]) else None
            for name, error in errors.items()
        },
        nll=sum(components.values()),
        nll_components=components,
        log_likelihood=-sum(
            components[name] + points * math.log(2 * math.pi) / 2
            for name, points in fitted.best().points.items()
        ),
        warnings=_doubts(fitted, errors["biomass_last"] / max(best["biomass_last"][0], 1e-30)),
    )


def quantities(problem: Problem, x: Array) -> dict[str, Array]:
    """Parameters, derived estimates, reference points, and each index's q and sigma."""
    past = problem.past(x)
    found = {**problem.space.values(x), **past.stock.estimates()}
    found |= {k: v for k, v in vars(past.stock.reference_points()).items() if v is not None}
    for name in past.points:
        fit = past.index_fits[name]
        found |= {f"q_{name}": np.exp(fit.log_q), f"sigma_{name}": fit.sigma}
    return {name: np.broadcast_to(value, x.shape[1]) for name, value in found.items()}


def assess_set(fits: Mapping[str, Conditioned]) -> dict[str, Assessment]:
    """Each model's assessment, with a warning on any that fits far worse than another."""
    found = {name: assess(fit) for name, fit in fits.items()}
    for name, warning in _rejected_members(fits).items():
        found[name].warnings.append(warning)
    return found


def _rejected_members(fits: Mapping[str, Conditioned]) -> dict[str, str]:
    """A warning for each model whose fit to the indices is significantly worse than the best's."""
    pasts = {name: fit.best() for name, fit in fits.items()}
    nll = {
        name: sum(past.index_fits[series].nll[0] for series in past.points)
        for name, past in pasts.items()
    }
    warnings = {}
    for name, past in pasts.items():
        best = min(
            (other for other in fits if pasts[other].points == past.points), key=nll.__getitem__
        )
        extra = len(fits[best].problem.space.names) - len(fits[name].problem.space.names)
        if (worse := nll[name] - nll[best]) > chdtri(max(extra, 1), 0.05) / 2:
            warnings[name] = (
                f"The indices reject this model: its -lnL is {worse:.1f} above that of {best}. "
                f"Keep it as a stress test, or lower om.members.{name}.weight."
            )
    return warnings


def _doubts(fitted: Conditioned, size_cv: float) -> list[str]:
    problem, optimum, past = fitted.problem, fitted.optimum, fitted.best()
    space, doubts = problem.space, list(problem.model.doubts(problem.fishery))
    for parameter, x, on_bound in zip(space.parameters, optimum.x, optimum.on_bound, strict=True):
        if on_bound:
            doubts.append(
                f"{parameter.name} ended on its bound, at {float(parameter.natural(x)):.4g}. "
                "Fix it at a value that you can defend, and try others."
            )
    if optimum.flat_parameters.any():
        flat = ", ".join(np.array(space.names)[optimum.flat_parameters])
        doubts.append(
            "The Hessian is singular, so there are no standard errors: the fit is as good at "
            f"other values of {flat}. Fix one of them, or add data that bear on it."
        )
    if space.names and (size_cv > 1 or _size_meets_a_bound(fitted)):
        doubts.append(unknown_size(space.names[0]))
    if optimum.starts_agreeing == 1:
        doubts.append(
            f"Only one of {STARTS} starts reached this fit, so a better one may exist. "
            "Estimate fewer parameters."
        )
    if past.missing_catch()[0] > 0:
        doubts.append(
            "The fit would like a stock too small for the past catches, and only the harvest cap "
            "holds it up. Check the catches, or assume a larger stock."
        )
    for name in problem.fishery.abundance_indices:
        index = by_season(problem.fishery.indices[name].observed, past.years)
        if trend := opposed_trend(name, index, past.track("biomass")[:, 0]):
            doubts.append(f"{trend} Change what is assumed about its first season.")
    return doubts


def _size_meets_a_bound(fitted: Conditioned) -> bool:
    """The best fit, or one draw in forty, has a stock about as large or small as is allowed."""
    space, optimum = fitted.problem.space, fitted.optimum
    high = np.quantile(fitted.pool[0], 0.975)
    crowded = high > space.upper[0] - 0.05 * (space.upper[0] - space.lower[0])
    return bool(crowded or optimum.on_bound[0] or optimum.flat_parameters[0])


def unknown_size(parameter: str) -> str:
    return (
        "These data cannot tell the stock's size, so results rest on the bounds of "
        f"{parameter}. Fix om.{parameter}, or assume a harvest rate or first depletion, and "
        "compare several values."
    )
