"""What a fit found, as plain data, and its doubts in plain words."""

from dataclasses import dataclass

import numpy as np

from mse.arrays import Array
from mse.estimation.optimum import STARTS
from mse.simulation.conditioning import Conditioned, Problem


@dataclass(frozen=True)
class Assessment:
    estimates: dict[str, float]
    standard_errors: dict[str, float | None]
    """None for what is held, or on a bound, or when the Hessian is singular."""
    nll: float
    """Without the constants of the normal density, as in the papers."""
    nll_components: dict[str, float]
    warnings: list[str]


def assess(fitted: Conditioned) -> Assessment:
    problem, optimum = fitted.problem, fitted.optimum
    best = quantities(problem, optimum.x[:, None])
    found = optimum.standard_errors(lambda x: np.array(list(quantities(problem, x).values())))
    errors = dict(zip(best, found, strict=True))
    for name in problem.fishery.abundance_indices:
        # q and sigma are not searched, so the delta method misses their own sampling error.
        q, sigma = best[f"q_{name}"][0], best[f"sigma_{name}"][0]
        points = len(problem.fishery.indices[name].years)
        errors[f"q_{name}"] = np.hypot(errors[f"q_{name}"], q * sigma / np.sqrt(points))
        errors[f"sigma_{name}"] = np.hypot(errors[f"sigma_{name}"], sigma / np.sqrt(2 * points))
    components = {name: float(part[0]) for name, part in fitted.best().likelihood().items()}
    return Assessment(
        estimates={name: float(value[0]) for name, value in best.items()},
        standard_errors={
            name: float(error) if error > 1e-6 * abs(best[name][0]) else None
            for name, error in errors.items()
        },
        nll=sum(components.values()),
        nll_components=components,
        warnings=_doubts(fitted),
    )


def quantities(problem: Problem, x: Array) -> dict[str, Array]:
    """Parameters, derived estimates, reference points, and each index's q and sigma."""
    past = problem.past(x)
    found = {**problem.space.values(x), **past.stock.estimates()}
    found |= {k: v for k, v in vars(past.stock.reference_points()).items() if v is not None}
    for name in problem.fishery.abundance_indices:
        fit = past.index_fits[name]
        found |= {f"q_{name}": np.exp(fit.log_q), f"sigma_{name}": fit.sigma}
    return {name: np.broadcast_to(value, x.shape[1]) for name, value in found.items()}


def _doubts(fitted: Conditioned) -> list[str]:
    space, optimum = fitted.problem.space, fitted.optimum
    doubts = [
        f"{p.name} ended on its bound, at {float(p.natural(x)):.4g}: the data do not settle it. "
        "Fix it at a value that you can defend, and try others."
        for p, x, on_bound in zip(space.parameters, optimum.x, optimum.on_bound, strict=True)
        if on_bound
    ]
    if flat := [
        n for n, is_flat in zip(space.names, optimum.flat_parameters, strict=True) if is_flat
    ]:
        doubts.append(
            f"The Hessian is singular, so there are no standard errors: the fit is as good at "
            f"other values of {', '.join(flat)}. Fix one of them, or add data that bear on it."
        )
    if optimum.starts_agreeing == 1:
        doubts.append(
            f"Only one of {STARTS} starts reached this fit, so a better one may exist. "
            "Estimate fewer parameters."
        )
    return doubts
