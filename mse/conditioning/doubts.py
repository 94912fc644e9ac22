"""What is doubtful about a fit, in plain words."""

from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np
from scipy.special import chdtri

from mse.conditioning.fitting import Conditioned
from mse.conditioning.past import Past
from mse.contracts.model import priors_of
from mse.estimation.index_likelihood import PLAUSIBLE
from mse.estimation.optimum import STARTS, descend
from mse.estimation.residuals import autocorrelation
from mse.estimation.trends import opposed_trend
from mse.fisheries.fishery import by_season

UNMIXED = "The sampler did not mix"
_FAR_WORSE = 5.0  # in -lnL, between models of unlike form: ten in AIC
_WIDE = 8.0  # the 95% point of a stock's size over its 5% point


def rejected_members(fits: Mapping[str, Conditioned]) -> dict[str, str]:
    """A warning for each model whose fit is clearly worse than the best's.

    A model with deviations can follow any data, so its best fit is not compared. Nor is that of
    one which keeps them under a `recruitment` penalty, where a larger sd always fits better.
    """
    fits = {
        name: fit
        for name, fit in fits.items()
        if not (fit.problem.space.deviations or fit.is_given)
    }
    pasts = {name: fit.best() for name, fit in fits.items()}
    parts = {name: {k: v[0] for k, v in past.likelihood().items()} for name, past in pasts.items()}

    def excess(name: str, other: str) -> float:
        """Over the data that both have. Residuals that run together count as fewer."""
        if pasts[name].points != pasts[other].points:
            return 0.0
        shared = set(parts[name]) & set(parts[other]) - {"priors"}
        if "recruitment" in shared:
            return 0.0
        return sum(
            (parts[name][k] - parts[other][k]) * _independence(pasts[other], k) for k in shared
        )

    warnings = {}
    for name in fits:
        best = max(fits, key=partial(excess, name))
        ours, theirs = fits[name].problem, fits[best].problem
        extra = len(theirs.space.names) - len(ours.space.names)
        is_alike = type(ours.model) is type(theirs.model)
        if excess(name, best) > (
            chdtri(max(extra, 1), 0.05) / 2 if is_alike else _FAR_WORSE + extra
        ):
            verdict = "The data reject this model" if is_alike else "This model fits far worse"
            warnings[name] = (
                f"{verdict}: its -lnL is {excess(name, best):.1f} above that of {best}, allowing "
                "for runs in the residuals. Keep it as a stress test, or lower "
                f"om.members.{name}.weight."
            )
    return warnings


def idle_priors(fits: Mapping[str, Conditioned]) -> Iterator[tuple[str, str]]:
    """Each model with a warning, for a prior on what none of these models estimates."""
    estimated = {name for fit in fits.values() for name in fit.problem.space.names}
    for model, fit in fits.items():
        for name in priors_of(fit.problem.model):
            if name not in estimated:
                unused = f"The prior of {name} is not used, since {name} is held at one value"
                yield model, f"{unused}. Set it to `estimate`, or vary it in a reference set."


def _independence(past: Past, part: str) -> float:
    """The share of a series' values that count as independent, by Bartlett's formula."""
    rho = max(autocorrelation(past.residuals(part)), 0.0) if part in past.points else 0.0
    return (1 - rho) / (1 + rho)


def doubts(fitted: Conditioned) -> list[str]:
    problem, past = fitted.problem, fitted.best()
    if fitted.is_given:
        return [*fitted.warnings, *problem.model.doubts(problem.fishery)]
    found = [*_of_draws(fitted), *problem.model.doubts(problem.fishery), *_of_priors(fitted)]
    found += _of_size(fitted) if problem.space.deviations else _of_optimum(fitted)
    indices = {
        name: by_season(problem.fishery.indices[name].observed, past.years)
        for name in problem.fishery.abundance_indices
    }
    if trend := opposed_trend(indices, past.track("biomass")[:, 0]):
        found.append(f"{trend} Change what is assumed about its first season.")
    return found


def _of_draws(fitted: Conditioned) -> Iterator[str]:
    if (mixing := fitted.mixing) is not None and not mixing.mixed:
        yield (
            f"{UNMIXED}: its {mixing.draws:,} draws are worth about "
            f"{mixing.effective_draws:,}, and a parameter's mean still moved by {mixing.drift:.2f} "
            "sd. Intervals and risks may be too narrow. Fix a parameter, or narrow it with "
            "om.priors.NAME=."
        )


def _of_priors(fitted: Conditioned) -> Iterator[str]:
    for each in fitted.problem.space.parameters:
        if each.prior is not None and each.name in priors_of(fitted.problem.model):
            low, high = (each.prior.share_below(end) for end in each.prior.support)
            ends = (
                each.prior.share_below(end**each.prior_power) for end in (each.lower, each.upper)
            )
            if (cut := 1 - np.ptp(list(ends)) / max(high - low, 1e-300)) > 0.1:
                yield (
                    f"{cut:.0%} of the prior of {each.name} lies outside what the model allows, "
                    f"and is cut off: only {each.lower:.3g} to {each.upper:.3g} is used. Check "
                    f"om.priors.{each.name} and its units."
                )


def _of_size(fitted: Conditioned) -> Iterator[str]:
    space = fitted.problem.space
    if space.size is not None:
        name = space.names[space.size]
        low, high = np.quantile(space.named(fitted.pool)[name], [0.05, 0.95])
        if high > _WIDE * low:
            yield (
                f"These data cannot tell the stock's size: {name} may be anywhere from {low:,.4g} "
                f"to {high:,.4g}, so risks rest on its prior. If you know more, say so with "
                f"om.priors.{name}=."
            )


def _of_optimum(fitted: Conditioned) -> list[str]:
    optimum, space, doubts = fitted.optimum, fitted.problem.space, []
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
    return doubts


def _size_is_open(fitted: Conditioned, row: int) -> bool:
    """Whether the likelihood's 95% interval for the size reaches its upper bound."""
    problem, best = fitted.problem, fitted.optimum.x
    lower, upper = problem.space.lower.copy(), problem.space.upper
    lower[row] = upper[row]
    _, value = descend(problem.objective, np.clip(best, lower, upper), lower, upper)
    return bool(value < problem.objective(best[:, None])[0] + PLAUSIBLE)
