"""Advice in words and tables, for the terminal and the page alike."""

from collections.abc import Mapping
from typing import Any

from mse.contracts.procedure import SIZES
from mse.reporting.tables import Table, number
from mse.simulation.controls import NOUNS

_LIMITS = {
    "max_rise": "the largest rise allowed",
    "max_cut": "the largest cut allowed",
    "emergency.max_cut": "the largest cut allowed in an emergency",
    "min_change": "the smallest change worth making",
    "floor": "the floor",
    "ceiling": "the ceiling",
}


def headline(advice: Mapping[str, Any]) -> str:
    year, units, parts = advice["year"], advice["units"], []
    if (tac := advice["tac"]) is not None:
        change = _change(tac, advice["last_tac"], f"{mass(advice['last_tac'])} {units}")
        parts.append(f"TAC for {year}: {mass(tac)} {units}, {change}")
    if (effort := advice["effort"]) is not None:
        change = _change(effort, advice["last_effort"], "last season")
        parts.append(
            f"Effort for {year}: {number(effort)} times that of {advice['effort_of']}, {change}"
        )
        parts.append("There is no TAC" if tac is None else "Fishing ends when either is reached")
    parts += [
        f"{name.replace('_', ' ').capitalize()}: {advice[name]:g} mm"
        for name in SIZES
        if advice[name] is not None
    ]
    return ". ".join(parts)


def _change(now: float, last: float, last_in_words: str) -> str:
    if abs(now - last) <= 1e-9 * last:
        return "unchanged"
    if last == 0:
        return "after a closure"
    return f"{abs(now / last - 1):.1%} {'up' if now > last else 'down'} from {last_in_words}"


def steered(advice: Mapping[str, Any]) -> str:
    """The control that the limits act on."""
    return "effort" if advice["tac"] is None else "tac"


def limit_sentence(advice: Mapping[str, Any]) -> str:
    control = steered(advice)
    if advice["limit"] is None:
        return f"No constraint bound the {NOUNS[control]}."
    asked = advice["steps"][f"{control}_before_limits"]
    wanted = (
        f"{mass(asked)} {advice['units']}" if control == "tac" else f"an effort of {number(asked)}"
    )
    return f"The rule asked for {wanted}, and {_LIMITS[advice['limit']]} bound it."


def steps_table(advice: Mapping[str, Any], meanings: Mapping[str, str]) -> Table:
    control = steered(advice)
    last = f"last_{control}"
    meanings = {
        **meanings,
        last: "in force now",
        f"{control}_before_limits": "what the rule asks for",
        control: "after the constraints",
    }
    own = {name: value for name, value in advice["steps"].items() if name != control}
    rows = [
        [name, meanings.get(name, meanings.get(name.split(".")[0], "")), number(value, 5)]
        for name, value in {last: advice[last], **own, control: advice[control]}.items()
    ]
    return Table(["step", "meaning", "value"], rows, text_columns=2)


def allocation_table(advice: Mapping[str, Any]) -> Table | None:
    areas = list(next(iter(advice["areas"].values()), {}))
    rows = [
        [sector, mass(total)]
        + [mass(advice["areas"][sector][a]) if sector in advice["areas"] else "" for a in areas]
        for sector, total in advice["allocation"].items()
    ]
    return Table([f"sector ({advice['units']})", "total", *areas], rows) if rows else None


def checks_table(advice: Mapping[str, Any]) -> Table | None:
    rows = [
        [
            check["series"],
            str(check["year"]),
            "OUTSIDE" if check["outside"] else "within",
            number(check["observed"]),
            f"{number(check['low'])} to {number(check['high'])}",
            f"{check['percentile']:.0f}",
        ]
        for check in advice["checks"]
    ]
    header = ["series", "season", "verdict", "observed", "the run's range", "percentile"]
    return Table(header, rows, text_columns=3) if rows else None


def mass(value: float) -> str:
    return f"{value:,.1f}" if value >= 10 else number(value)
