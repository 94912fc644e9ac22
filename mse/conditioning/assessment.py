"""What a fit found, as plain data, and its doubts in plain words."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import chdtri

from mse.arrays import Array
from mse.conditioning.fitting import Conditioned, Problem
from mse.estimation.index_likelihood import PLAUSIBLE
from mse.estimation.optimum import STARTS, descend
from mse.estimation.trends import opposed_trend
from mse.fisheries.fishery import by_season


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
    drawn: dict[str, list[float]]
    """The 5%, 50% and 95% points of each parameter among a run's draws. A fit alone has none."""
    warnings: list[str]


def assess(fitted: Conditioned) -> Assessment:
    problem, optimum, past = fitted.problem, fitted.optimum, fitted.best()
    best = quantities(problem, optimum.x[:, None])
    found = optimum.standard_errors(lambda x: np.array(list(quantities(problem, x).values())))
    errors = dict(zip(best, found * (np.nan if fitted.capped else 1), strict=True))
    for name, points in past.points.items():
        # q and sigma are not searched, so the delta method misses their own sampling error.
        series, q, sigma = problem.fishery.indices[name], best[f"q_{name}"], best[f"sigma_{name}"]
        if series.catchability is None:
            errors[f"q_{name}"] = np.hypot(errors[f"q_{name}"], (q * sigma)[0] / np.sqrt(points))
        if series.cv is None:
            own = sigma[0] / np.sqrt(2 * points)
            errors[f"sigma_{name}"] = np.hypot(errors[f"sigma_{name}"], own)
    components = {name: float(part[0]) for name, part in past.likelihood().items()}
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
            for name, points in past.points.items()
        ),
        drawn={
            name: np.quantile(values, [0.05, 0.5, 0.95]).tolist()
            for name, values in problem.space.values(fitted.pool).items()
            if values.size > 1
        },
        warnings=_doubts(fitted),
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
    """A warning for each model whose fit is significantly worse than the best's."""
    pasts = {name: fit.best() for name, fit in fits.items()}
    parts = {name: {k: v[0] for k, v in past.likelihood().items()} for name, past in pasts.items()}

    def excess(name: str, other: str) -> float:
        """Over the components that both have, and only between fits to the same series."""
        if pasts[name].points != pasts[other].points:
            return 0.0
        return sum(nll - parts[other].get(key, nll) for key, nll in parts[name].items())

    warnings = {}
    for name in fits:
        best = max(fits, key=partial(excess, name))
        extra = len(fits[best].problem.space.names) - len(fits[name].problem.space.names)
        if excess(name, best) > chdtri(max(extra, 1), 0.05) / 2:
            warnings[name] = (
                f"The data reject this model: its -lnL is {excess(name, best):.1f} above that of "
                f"{best}. Keep it as a stress test, or lower om.members.{name}.weight."
            )
    return warnings


def _doubts(fitted: Conditioned) -> list[str]:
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
    if space.size is not None and _size_is_open(fitted, space.size):
        name = space.names[space.size]
        doubts.append(
            f"These data cannot tell the stock's size: a {name} as large as is allowed fits about "
            f"as well. Fix om.{name}, or assume a harvest rate or first depletion, and compare "
            "several values."
        )
    if optimum.starts_agreeing == 1:
        doubts.append(
            f"Only one of {STARTS} starts reached this fit, so a better one may exist. "
            "Estimate fewer parameters."
        )
    if fitted.capped:
        doubts.append(
            "The fit would like a stock too small for the past catches, and only the harvest cap "
            "holds it up, so there are no standard errors. Check the catches, or assume a "
            "larger stock."
        )
    indices = {
        name: by_season(problem.fishery.indices[name].observed, past.years)
        for name in problem.fishery.abundance_indices
    }
    if trend := opposed_trend(indices, past.track("biomass")[:, 0]):
        doubts.append(f"{trend} Change what is assumed about its first season.")
    return doubts


def _size_is_open(fitted: Conditioned, row: int) -> bool:
    """Whether the likelihood's 95% interval for the size reaches its upper bound."""
    problem, best = fitted.problem, fitted.optimum.x
    lower, upper = problem.space.lower.copy(), problem.space.upper
    lower[row] = upper[row]
    _, value = descend(problem.objective, np.clip(best, lower, upper), lower, upper)
    return bool(value < problem.objective(best[:, None])[0] + PLAUSIBLE)
