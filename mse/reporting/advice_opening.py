"""The sentence that opens advice: what the catch rate did, and what the TAC therefore does."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mse.fisheries.fishery import Fishery
from mse.reporting.advice_tables import mass, steered
from mse.reporting.tables import number
from mse.reporting.wording import percentage

_STEADY = 0.005


def opening(
    advice: Mapping[str, Any], fishery: Fishery, index: str, is_read: bool, found: str | None
) -> str:
    """`found` is the rule's own account of the index. Without one, it is the latest change."""
    series, control = fishery.indices[index], steered(advice)
    subject = "The survey index" if series.survey else "The catch rate"
    now, last = advice[control], advice[f"last_{control}"]
    moves = 0 if abs(now - last) <= 1e-9 * last else np.sign(now - last)
    values = [series.observed[year] or np.nan for year in series.years[-2:]]
    change = values[-1] / values[0] - 1
    trend = 0 if abs(change) < _STEADY else np.sign(change)
    did = {
        0: "was steady",
        1: f"rose by {percentage(change)}",
        -1: f"fell by {percentage(-change)}",
    }[trend]
    did = f"{did} in {series.years[-1]}"
    if advice["decided"] < advice["year"]:
        cause = f"{did}, but the decision of {advice['decided']} still holds"
    elif not is_read:
        cause = f"{did}, but this rule does not follow it"
    elif found is not None:
        cause = f"{did} and {found}"
    elif moves == trend:
        cause = did
    else:
        cause = f"{did}, but the rule weighs more than one season's change"
    return f"{subject} {cause}, so {_outcome(advice, moves, now, last)}."


def _outcome(advice: Mapping[str, Any], moves: float, now: float, last: float) -> str:
    if advice["tac"] is None:
        what, amount = (
            f"effort in {advice['year']}",
            f"{number(now)} times that of {advice['effort_of']}",
        )
    else:
        what, amount = f"the TAC for {advice['year']}", f"{mass(now)} {advice['units']}"
    if now == 0:
        return f"the fishery {'closes' if last else 'stays closed'} in {advice['year']}"
    if last == 0:
        return f"the fishery reopens, with {what} at {amount}"
    if not moves:
        return f"{what} stays at {amount}"
    held = {"max_rise": ", the most allowed", "max_cut": ", the most allowed"}.get(
        advice["limit"], ""
    )
    way, change = "rises" if moves > 0 else "falls", percentage(abs(now / last - 1))
    return f"{what} {way} by {change}{held}, to {amount}"
