"""The tables that catch at age is made from."""

import re
from typing import Any

import numpy as np
import pandas as pd

from mse.errors import MseError
from mse.fisheries.reading.column import Column
from mse.fisheries.reading.headings import mass_unit
from mse.fisheries.reading.table import Layout, Table

GRAMS = {"kg": 1e3, "t": 1e6}
_YEAR = ["year", "date", "season"]
_MISSING = "is missing. Give 0 for none"
_FULL_MONTHS = (
    "january february march april may june july august september october november december"
)


def read_by_month(source: Any, layout: Layout) -> pd.DataFrame:
    """A column for each month. A spread in brackets, as in `456(13)`, is passed over."""
    months = [[name[:3], name, name[:4], str(i)] for i, name in enumerate(_FULL_MONTHS.split(), 1)]
    table = Table.with_columns(source, layout, [_YEAR, *months])
    rows, roles = _fleets_and_years(table)
    values = []
    for column in map(table.first_of, months):
        values.append(table.amounts(column, _MISSING, without=re.compile(r"\s*\(.*\)$")))
        roles[column] = "months"
    table.announce(roles)
    return pd.DataFrame(np.transpose(values), rows)


def read_annual(source: Any, layout: Layout) -> pd.Series:
    """In grams."""
    names = [f"{word}{unit}" for word in ("landings", "catch") for unit in ("", "_t", "_kg")]
    table = Table.with_columns(source, layout, [_YEAR, names])
    rows, roles = _fleets_and_years(table)
    column = table.first_of(names)
    if (unit := mass_unit(column)) not in GRAMS:
        raise MseError(
            f"In {table.name}, give the unit in the heading: '{column.name} (t)' or (kg)."
        )
    values = table.amounts(column, _MISSING)
    table.announce({**roles, column: "landings"})
    return pd.Series(values * GRAMS[unit], rows)


def read_mixture(source: Any, layout: Layout) -> pd.DataFrame:
    """Each year's survey of ages 1+ and 2+."""
    table = Table.with_columns(source, layout, [["date"], ["sd"], ["share_1"], ["t0"]])
    columns = {name: table.named(name) for name in ("date", "sd", "share_1", "t0")}
    table.trim(columns["date"])
    modes = pd.DataFrame(
        {name: table.numbers(column, "is missing") for name, column in list(columns.items())[1:]},
        [each.year for each in table.dates(columns["date"])],
    )
    table.refuse(modes["sd"] <= 0, columns["sd"], "should be above zero")
    table.refuse(~modes["share_1"].between(0, 1), columns["share_1"], "should be from 0 to 1")
    if first_age := table.column("first_age"):
        modes, columns["first_age"] = modes[table.numbers(first_age) == 1], first_age
    table.announce({column: name for name, column in columns.items()})
    return modes


def _fleets_and_years(table: Table) -> tuple[pd.MultiIndex, dict[Column, str]]:
    year, fleet = table.first_of(_YEAR), table.column("fleet")
    table.trim(year)
    fleets = table.texts(fleet) if fleet else ["all"] * len(table)
    rows = pd.MultiIndex.from_arrays([fleets, table.seasons(year)], names=["fleet", "year"])
    table.refuse(rows.duplicated(), year, "is there twice for one fleet. Keep one row")
    return rows, {year: "year", **({fleet: "fleet"} if fleet else {})}
