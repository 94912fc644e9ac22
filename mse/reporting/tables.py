"""Numbers as people read them, and tables that the terminal and the HTML pages share."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Table:
    """Text ready to show. Columns from `text_columns` on hold numbers."""

    header: list[str]
    rows: list[list[str]]
    text_columns: int = 1


def number(value: float | None, digits: int = 3) -> str:
    """Rounded to significant digits, but never before the decimal point. Undefined is n/a."""
    if value is None or math.isnan(value):
        return "n/a"
    if value == 0 or not 1e-4 <= abs(value) < 1e12:
        return f"{value + 0:.{digits - 1}g}"
    magnitude = math.floor(math.log10(abs(float(f"{value:.{digits}g}"))))
    return f"{value:,.{max(digits - 1 - magnitude, 0)}f}"


def estimates_table(fit: Mapping[str, Any]) -> Table:
    """A fit's estimates and its -lnL. A model's many yearly deviates are left to its figure."""
    spans = {
        k: (v["p05"], v["median"], v["p95"])
        for k, v in fit.get("posterior", {}).items()
        if v["sd"] > 1e-9 * abs(v["mean"])
    }
    drawn = {
        name: " / ".join(map(number, points)) for name, points in (spans | fit["drawn"]).items()
    }
    rows = [
        [name, number(value, 4), number(fit["standard_errors"][name]), drawn.get(name, "")]
        for name, value in fit["estimates"].items()
        if not name.startswith("deviate_")
    ]
    parts = {**fit["nll_components"], "total": fit["nll"]}
    rows += [[f"-lnL {name}", f"{nll:.2f}", "", ""] for name, nll in parts.items()]
    header = ["quantity", "estimate", "standard error", "drawn: 5% / 50% / 95%"]
    columns = len(header) if drawn else -1
    return Table(header[:columns], [row[:columns] for row in rows])


def csv_text(table: "pd.DataFrame", header: bool = True) -> str:
    """CSV in which no name can pass for a spreadsheet's formula."""

    def harmless(cell: object) -> object:
        risky = isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r"))
        return f"'{cell}" if risky else cell

    text = {
        name: table[name].map(harmless) for name in table.select_dtypes(exclude=["number", "bool"])
    }
    safe = table.assign(**text).rename(columns=harmless)
    return str(safe.to_csv(index=False, header=header, lineterminator="\n"))


def settings_line(values: Mapping[str, Any], digits: int = 4) -> str:
    return ", ".join(
        f"{name}={value:.{digits}g}" if isinstance(value, float) else f"{name}={value}"
        for name, value in values.items()
    )


def frame_table(frame: "pd.DataFrame") -> Table:
    def cell(value: object) -> str:
        return number(value, 4) if isinstance(value, float) else str(value)

    rows = [[cell(value) for value in row] for row in frame.itertuples(index=False)]
    return Table([str(name) for name in frame.columns], rows)
