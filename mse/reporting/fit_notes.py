"""Plain sentences about a fit, and the verdict of each check on it."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from mse.conditioning.learning import NOTHING
from mse.reporting.tables import Table, number

_RHO_RANGE = (-0.15, 0.2)  # Hurtado-Ferro et al. (2015), for long-lived species
_BY_CHANCE = 0.05


def by_model(warnings: Iterable[tuple[str, str]]) -> list[str]:
    """One line for each warning, after the names of all the models that share it."""
    models: dict[str, dict[str, None]] = {}
    for model, warning in warnings:
        models.setdefault(warning, {})[model] = None
    return [f"{', '.join(names)}: {warning}" for warning, names in models.items()]


def fit_notes(fit: Mapping[str, Any]) -> list[str]:
    """What the profile found, and what the data did to the priors."""
    sentences = []
    for name, ends in fit["profile_intervals"].items():
        low, high = ("its bound" if end is None else number(end) for end in ends)
        sentences.append(f"By profile, the 95% interval of {name} runs from {low} to {high}.")
    if idle := [name for name, shift in fit["prior_shifts"].items() if shift < NOTHING]:
        sentences.append(
            f"The data added nothing to the prior of {', '.join(idle)}: results rest on what was "
            "assumed there."
        )
    return sentences


def checks_table(fit: Mapping[str, Any]) -> Table:
    rows = [[name, "pass" if passed else "FAIL", found] for name, passed, found in _checks(fit)]
    return Table(["check", "verdict", "what was found"], rows, text_columns=3)


def _checks(fit: Mapping[str, Any]) -> Iterator[tuple[str, bool, str]]:
    if mixing := fit["mixing"]:
        worth = (
            f"{mixing['draws']:,} draws, worth about {mixing['effective_draws']:,} independent ones"
        )
        yield "mixing of the sampler", mixing["mixed"], worth
    if (rho := fit["mohns_rho"]) is not None:
        yield "retrospective bias", not _is_large(rho), _retrospective(rho)
    for name, check in fit["checks"].items():
        yield f"{name}: residuals", check["runs_p"] >= _BY_CHANCE, _runs(check)
        if (mase := check["mase"]) is not None:
            found = f"it forecasts {'better' if mase < 1 else 'no better'} than the last value does"
            yield f"{name}: hindcast skill", mase < 1, f"{found} (MASE {mase:.2f})"
        if check["varies"] is not None:
            yield f"{name}: simulated values", check["varies"] == "alike", _variation(check)


def failed_checks(fit: Mapping[str, Any]) -> Iterator[str]:
    """The failures that call for a warning. A hindcast of a few seasons often fails by chance.

    The figures are left to the table of checks, so that models which fail alike share one warning.
    """
    checks = fit["checks"]
    if (rho := fit["mohns_rho"]) is not None and _is_large(rho):
        yield (
            f"The retrospective bias is large: Mohn's rho is outside {_RHO_RANGE[0]} to "
            f"{_RHO_RANGE[1]}, so the present biomass may be too {'high' if rho > 0 else 'low'}. "
            "Look for a change that the model lacks, such as in catchability."
        )
    if names := [name for name, check in checks.items() if check["runs_p"] < _BY_CHANCE]:
        yield (
            f"The residuals of {', '.join(names)} fail the runs test. The model misses something, "
            "so its intervals are too narrow. Try one with noise in its past, and give runs the "
            "residuals' autocorrelation with observation.autocorrelation=."
        )
    for how in ("more", "less"):
        if names := [name for name, check in checks.items() if check["varies"] == how]:
            yield (
                f"Simulated values of {', '.join(names)} vary {how} than the real ones, so rules "
                "are tested on data unlike those that they will meet. Check the model's noise and "
                "the series' CV, or estimate them."
            )


def _is_large(rho: float) -> bool:
    return not _RHO_RANGE[0] <= rho <= _RHO_RANGE[1]


def _retrospective(rho: float) -> str:
    way = "above" if rho > 0 else "below"
    return f"shorter fits end {abs(rho):.0%} {way} the whole fit's biomass (Mohn's rho {rho:.2f})"


def _runs(check: Mapping[str, Any]) -> str:
    return (
        f"{check['runs']} runs of one sign (p = {number(check['runs_p'], 2)}), and an "
        f"autocorrelation of {check['autocorrelation']:.2f}"
    )


def _variation(check: Mapping[str, Any]) -> str:
    which, where = "jitter", "from season to season"
    if check["spread"]["verdict"] == "more":
        which, where = "spread", "around the trend"
    how = "about as much as" if check["varies"] == "alike" else f"{check['varies']} than"
    sds = f"{check[which]['simulated'][1]:.2f} against {check[which]['real']:.2f}"
    return f"they vary {how} the real ones (sd {sds}, {where})"
