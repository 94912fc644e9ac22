"""Turns the shapes that tables come in into one, with a row for each season."""

from collections.abc import Sequence
from itertools import pairwise
from math import isclose
from typing import TypeAlias

from mse.errors import MseError, unknown
from mse.fisheries.reading import cells
from mse.fisheries.reading.column import Column
from mse.fisheries.reading.grid import Cell
from mse.fisheries.reading.headings import role_of, words_of
from mse.fisheries.reading.roles import DataSettings, season_column
from mse.fisheries.reading.table import Table
from mse.fisheries.reading.values import stock_column

_FLEET = {
    "fleet",
    "gear",
    "sector",
    "fishery",
    "method",
    "area",
    "zone",
    "region",
    "country",
    "flag",
    "nation",
}
_VARIABLE = {
    "variable",
    "series",
    "name",
    "type",
    "quantity",
    "indicator",
    "metric",
    "measure",
    "key",
    "data",
    "parameter",
    "index",
    "survey",
}
_VALUE = ("value", "values", "val", "obs", "observed", "observation", "amount", "estimate", "data")
_TOTAL = {"total", "all", "sum", "combined", "overall", "tot"}
_LAST_TAC = {"previous_tac", "mprec", "m_prec", "current_tac", "last_tac"}

Placed: TypeAlias = tuple[Cell, str]
"""A cell, and where the user has it."""


def is_wide(columns: Sequence[Column]) -> bool:
    """A run of headings that are seasons in order, beside one or more labels."""
    seasons = {c.index: season for c in columns if (season := _season(c.heading))}
    labels = [column.heading for column in columns if column.index not in seasons]
    if len(seasons) < 3 or not labels or any(map(cells.readings, labels)):
        return False
    steps = {later - year for year, later in pairwise(seasons.values())}
    is_one_run = max(seasons) - min(seasons) == len(seasons) - 1
    return is_one_run and (min(steps) > 0 or max(steps) < 0) and max(map(abs, steps)) <= 10


def by_season(table: Table, given: DataSettings) -> None:
    if is_wide(table.columns):
        _keep_one_stock(table, given, repeated=True)
        return _from_wide(table)
    year = season_column(table, given)
    table.trim(year)
    _keep_one_stock(table, given, _repeats(table, year))
    if _repeats(table, year) or table.column(*_VALUE):
        _from_long(table, year)
    return None


def _season(text: str) -> int:
    """0 for what is none. R puts an X before a heading that is a number."""
    try:
        year = cells.season(text.removeprefix("X"))
    except ValueError:
        return 0
    return year if 1800 <= year <= 2200 else 0


def _repeats(table: Table, year: Column) -> bool:
    return len(set(table.seasons(year).tolist())) < len(table)


def _keep_one_stock(table: Table, given: DataSettings, repeated: bool) -> None:
    column = stock_column(table)
    if column is None or (given.stock is None and not repeated):
        return
    labels = [str(cell).removesuffix(".0") for cell in table.cells(column)]
    stocks = list(dict.fromkeys(filter(None, labels)))
    if given.stock is None and len(stocks) > 1:
        listed = ", ".join(stocks[:6]) + (", ..." if len(stocks) > 6 else "")
        raise MseError(
            f"{table.name} holds {len(stocks)} stocks ({listed}). Choose one with data.stock=."
        )
    if given.stock is not None:
        rows = [row for row, label in enumerate(labels) if label.lower() == given.stock.lower()]
        if not rows:
            raise MseError(f"In {table.name}: {unknown('stock', given.stock, stocks)}"[:400])
        table.keep(rows)
        table.notes.append(f"only the rows of the stock {labels[rows[0]]}")


def _from_wide(table: Table) -> None:
    """A row of one value is no series, but openMSE's files give the unit, TAC and CVs that way."""
    seasons = [column for column in table.columns if _season(column.heading)]
    labels = [c for c in table.columns if c not in seasons and c != stock_column(table)]
    labels = [c for c in labels if c.index < seasons[0].index] or labels  # not totals and notes
    singles = [row for _, row in (*table.rows_above(), *table.rows) if len(row) == 2]
    single = {
        Column(0, str(name)).name: value for name, value in singles if not cells.is_empty(value)
    }
    header = table.header[0]
    columns: list[tuple[str, list[Placed]]] = [
        (
            "season",
            [(c.heading.removeprefix("X"), f"row {header}, column {c.index + 1}") for c in seasons],
        )
    ]
    for position, (_, row) in enumerate(table.rows):
        heading = _heading({label: row[label.index] for label in labels if label.index < len(row)})
        values = [
            (row[c.index] if c.index < len(row) else "", table.place(position, c)) for c in seasons
        ]
        filled = [value for value in values if not cells.is_empty(value[0])]
        role = role_of(Column(0, heading))
        if role in ("catch", "tac") and "units" in single and "(" not in heading:
            heading += f" ({single['units']})"
        if Column(0, heading).name in _LAST_TAC and len(filled) == 1:
            continue
        if role == "cv" and filled == values[:1]:
            columns.append((heading, filled * len(seasons)))
        elif len(filled) > 1 or (filled and filled != values[:1]):
            if len(row) > len(table.columns) and role is not None:
                raise table.error(position, None, "has more values than there are seasons")
            columns.append((heading, values))
    if not any(role_of(Column(0, heading)) == "tac" for heading, _ in columns):
        last = max(seasons, key=lambda column: _season(column.heading))
        for name in [name for name in single if name in _LAST_TAC][:1]:
            tac = single[name], f"the row of {name}"
            columns.append(("TAC", [tac if c == last else ("", "") for c in seasons]))
    rows = list(zip(*(values for _, values in columns), strict=True))
    table.reshape([Column(i, heading) for i, (heading, _) in enumerate(columns)], rows)
    table.notes.append("seasons run across the columns")


def _heading(labels: dict[Column, Cell]) -> str:
    """From the cells that say what a row of values is."""
    words = [
        f"({cell})" if column.name in ("unit", "units") else str(cell)
        for column, cell in labels.items()
        if cell != ""
    ]
    return " ".join(words)


def _from_long(table: Table, year: Column) -> None:
    """A row for each season and variable, or season and fleet, or all three."""
    texts = [c for c in table.columns if c != year and not any(map(cells.readings, table.cells(c)))]
    value = next((c for c in table.columns if c not in texts and c.name in _VALUE), None)
    fleets = [c for c in table.columns if c != year and words_of(c) & _FLEET and role_of(c) is None]
    variables = [c for c in texts if words_of(c) & _VARIABLE and c not in fleets]
    if value is None or not variables:  # what would have named a variable can only name a fleet
        value, fleets, variables = None, fleets or variables[:1], []
    if not (variables or (fleets and _repeats(table, year))):
        return
    naming = [*variables, *(c for c in texts if variables and c.name in ("unit", "units"))]
    others = [c for c in table.columns if c not in (year, value, *fleets, *texts)]
    parts = (
        [" ".join(each) for each in zip(*map(table.texts, fleets), strict=True)]
        if fleets
        else [""] * len(table)
    )
    everything = {column: table.cells(column) for column in table.columns}

    found: dict[tuple[str, str], dict[int, Placed]] = {}
    years: dict[int, Placed] = {}
    rows: dict[tuple[int, str, str], int] = {}
    for position, season in enumerate(table.seasons(year).tolist()):
        years.setdefault(season, (everything[year][position], table.place(position, year)))
        name, part = _heading({c: everything[c][position] for c in naming}), parts[position]
        if (earlier := rows.setdefault((season, part, name.lower()), position)) != position:
            problem = f"repeats row {table.row_number(earlier)}. Keep one row for each"
            raise table.error(position, year, problem)
        for column in [value, *others] if value else others:
            heading = name if column == value else f"{name} {column.heading}".strip()
            heading = next((h for p, h in found if h.lower() == heading.lower()), heading)
            cell = everything[column][position], table.place(position, column)
            found.setdefault((part, heading), {})[season] = cell
    found = _without_parts_of_a_total(found)
    added = {part for part, heading in found if role_of(Column(0, heading)) == "catch"}
    if len(added) > 1 and not words_of(fleets[0]) & _FLEET:
        table.doubts.append(
            f"In {table.name}, the catches of each '{fleets[0].heading}' are added up, as fleets'. "
            "To confirm that, call the column fleet. If they are stocks, call it stock."
        )
    columns = [Column(0, year.heading), *(Column(i, h, p) for i, (p, h) in enumerate(found, 1))]
    table.reshape(
        columns,
        [
            [cell, *(each.get(season, _absent(*key, season)) for key, each in found.items())]
            for season, cell in sorted(years.items())
        ],
    )
    table.notes.append(
        f"a row for each season and {' and '.join(c.heading for c in (*variables, *fleets))}"
    )


def _absent(part: str, heading: str, season: int) -> Placed:
    return "", f"the missing row of {f'{part} {heading}'.strip()} in {season}"


def _without_parts_of_a_total(
    found: dict[tuple[str, str], dict[int, Placed]],
) -> dict[tuple[str, str], dict[int, Placed]]:
    """Fleets' amounts are added up, so a total beside them would count twice."""
    filled = {
        key: each
        for key, each in found.items()
        if not all(cells.is_empty(c) for c, _ in each.values())
    }
    parts = _sums_of_the_rest(filled) or {part for part, _ in filled if _is_called_a_total(part)}
    totals = {heading for part, heading in filled if part in parts}
    amounts = {each for each in totals if role_of(Column(0, each)) not in ("indices", "cv")}
    return {(p, h): each for (p, h), each in filled.items() if h not in amounts or p in parts}


def _is_called_a_total(part: str) -> bool:
    """As `All gears` is, and `All others` and `Total trawl` are not."""
    words = Column(0, part).words
    rest = {word.removesuffix("s") for word in words - _TOTAL} - {"grand", "countrie", "fisherie"}
    return bool(words & _TOTAL) and rest <= _FLEET


def _sums_of_the_rest(found: dict[tuple[str, str], dict[int, Placed]]) -> set[str]:
    """The fleet, if there is one, whose catch is that of two or more others in every season."""
    catches = {
        part: {y: next(iter(cells.readings(cell).values()), 0.0) for y, (cell, _) in each.items()}
        for (part, heading), each in found.items()
        if role_of(Column(0, heading)) == "catch"
    }
    return {
        part
        for part, own in catches.items()
        if len(catches) > 2
        and any(own.values())
        and all(
            isclose(2 * catch, sum(each.get(y, 0.0) for each in catches.values()), rel_tol=0.005)
            for y, catch in own.items()
        )
    }
