"""Advice in words and tables, for the terminal and the page alike."""

from collections.abc import Mapping
from typing import Any

from mse.reporting.tables import Table, number

_LIMITS = {
    "max_rise": "the largest rise allowed",
    "max_cut": "the largest cut allowed",
    "emergency.max_cut": "the largest cut allowed in an emergency",
    "min_change": "the smallest change worth making",
    "floor": "the floor",
    "ceiling": "the ceiling",
}


def headline(advice: Mapping[str, Any]) -> str:
    tac, last, units = advice["tac"], advice["last_tac"], advice["units"]
    if abs(tac - last) <= 1e-9 * last:
        change = "unchanged"
    elif last == 0:
        change = "after a closure"
    else:
        change = (
            f"{abs(tac / last - 1):.1%} {'up' if tac > last else 'down'} from {_mass(last)} {units}"
        )
    return f"TAC for {advice['year']}: {_mass(tac)} {units}, {change}"


def limit_sentence(advice: Mapping[str, Any]) -> str:
    if advice["limit"] is None:
        return "No limit bound the TAC."
    wanted = f"{_mass(advice['steps']['tac_before_limits'])} {advice['units']}"
    return f"The rule asked for {wanted}, and {_LIMITS[advice['limit']]} bound it."


def steps_table(advice: Mapping[str, Any], meanings: Mapping[str, str]) -> Table:
    meanings = {
        **meanings,
        "last_tac": "in force now",
        "tac_before_limits": "what the rule asks for",
    }
    steps = {"last_tac": advice["last_tac"], **advice["steps"], "tac": advice["tac"]}
    rows = [
        [name, meanings.get(name, meanings.get(name.split(".")[0], "")), number(value, 5)]
        for name, value in steps.items()
    ]
    rows[-1][1] = "after the limits"
    return Table(["step", "meaning", "value"], rows, text_columns=2)


def allocation_table(advice: Mapping[str, Any]) -> Table | None:
    areas = list(next(iter(advice["areas"].values()), {}))
    rows = [
        [sector, _mass(total)]
        + [_mass(advice["areas"][sector][a]) if sector in advice["areas"] else "" for a in areas]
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


def _mass(value: float) -> str:
    return f"{value:,.1f}" if value >= 10 else number(value)
