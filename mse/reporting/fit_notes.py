"""Plain sentences about a fit."""

from collections.abc import Mapping
from typing import Any

from mse.reporting.tables import number


def fit_checks(fit: Mapping[str, Any]) -> list[str]:
    """What the profile and the retrospective analysis found."""
    sentences = []
    for name, ends in fit["profile_intervals"].items():
        low, high = ("its bound" if end is None else number(end) for end in ends)
        sentences.append(f"By profile, the 95% interval of {name} runs from {low} to {high}.")
    if (rho := fit["mohns_rho"]) is not None:
        way = "above" if rho > 0 else "below"
        sentences.append(
            f"Shorter fits put their last biomass {abs(rho):.0%} {way} the whole fit's, on average "
            f"(Mohn's rho {rho:.2f})."
        )
    return sentences
