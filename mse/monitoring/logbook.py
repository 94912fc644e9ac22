"""A logbook's settings, and its records as a table. The defaults are those of Gough Island."""

from dataclasses import field
from itertools import pairwise
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from mse.errors import MseError
from mse.fisheries.reading import cells
from mse.fisheries.reading.table import MISSING, Column, Layout, Table
from mse.settings import Count, Label, NonNegative, Number, Positive, settings

Month = Annotated[Count, Field(le=12)]
_USUAL_NAMES = {
    "date": ("date", "year", "season"),
    "catch": ("catch_kg", "catch", "landings"),
    "effort": ("traps", "effort", "tender_days", "hooks", "hours", "days"),
    "area": ("area", "zone"),
    "licence": ("licence", "license", "vessel"),
}
_RESERVED = {*_USUAL_NAMES, "season", "month", "cpue", "cell"}


@settings
class Factor:
    column: Label
    edges: tuple[Number, ...] = ()
    """Where each class after the first begins. Without any, each value is a class."""
    reference: Label | None = None
    """A value in the class that the index is standardised to. None is the commonest class."""

    def __post_init__(self) -> None:
        if any(a >= b for a, b in pairwise(self.edges)):
            raise ValueError("needs its edges in rising order")
        if self.edges and self.reference is not None and not cells.readings(self.reference):
            raise ValueError("needs a number as its reference, since it has edges")

    @property
    def classes(self) -> list[str]:
        inner = [f"{a:g} to under {b:g}" for a, b in pairwise(self.edges)]
        return [f"under {self.edges[0]:g}", *inner, f"{self.edges[-1]:g} or more"]

    @property
    def reference_class(self) -> str | None:
        if not self.edges or self.reference is None:
            return self.reference
        return self.classes[np.searchsorted(self.edges, float(self.reference), side="right")]


def _gough_factors() -> dict[str, Factor | None]:
    """Johnston and Butterworth (2021), eq. 2. They do not say which day is the reference."""
    return {
        "trap_type": Factor(column="trap_type", reference="monster"),
        "soak": Factor(column="soak_days", edges=(0.5, 2), reference="1"),
        "depth": Factor(column="depth_m", edges=(10, 40, 90), reference="20"),
        "trip_day": Factor(column="trip_day", edges=tuple(range(2, 15)), reference="1"),
    }


@settings
class Columns:
    """Headings, where they are not the usual ones."""

    date: Label | None = None
    catch: Label | None = None
    effort: Label | None = None
    area: Label | None = None
    licence: Label | None = None


@settings
class Subset:
    """Keeps the licences that fished for long enough, and caught enough in their median season."""

    years: Count = 1
    median_catch: NonNegative = 0.0


@settings
class Standardising(Layout):
    logbook: Any
    method: Literal["glmm", "ratio", "log_linear"] = "glmm"
    columns: Columns = field(default_factory=Columns)
    season_start: Month = 9
    reference_month: Month = 9
    factors: dict[str, Factor | None] = field(default_factory=_gough_factors)
    """None leaves a factor out."""
    delta: NonNegative = 0.1
    area_sizes: dict[Label, Positive] | Literal["gough", "equal"] = "gough"
    subset: Subset | None = None
    survey: Any = None
    """A table of a survey by season, to correlate the index with."""
    itar: Positive | None = None
    ilim: Positive | None = None
    """Drawn on the plot. None is as for procedure=index_target."""

    def __post_init__(self) -> None:
        if clash := sorted(_RESERVED & set(self.factors)):
            raise ValueError(f"A factor cannot be called {clash[0]}: the model has that already")

    @property
    def used_factors(self) -> dict[str, Factor]:
        return {n: f for n, f in self.factors.items() if f is not None and self.method == "glmm"}


def read_logbook(given: Standardising) -> pd.DataFrame:
    """A row for each record: season, catch, effort, and whatever else the method needs."""
    needed = ["date", "catch", "effort"] + ["area"] * (given.method == "glmm")
    needed += ["licence"] * (given.method == "log_linear" or given.subset is not None)
    names = {r: [n] if (n := getattr(given.columns, r)) else _USUAL_NAMES[r] for r in needed}
    table = Table.with_columns(given.logbook, given, list(names.values()))
    columns = {role: _column(table, options, f"columns.{role}=") for role, options in names.items()}
    table.trim(columns["date"])

    catch = table.amounts(columns["catch"], MISSING)
    effort = table.numbers(columns["effort"], MISSING)
    table.refuse(effort <= 0, columns["effort"], "is no effort. Correct it, or remove the row")
    if given.method == "glmm" and given.delta == 0:
        table.refuse(catch == 0, columns["catch"], "has no logarithm. Give delta= a value")
    records = {"catch": catch, "effort": effort, **_when(table, columns, given)}
    records |= {role: table.texts(columns[role]) for role in ("area", "licence") if role in columns}
    for name, factor in given.used_factors.items():
        remedy = f"factors.{name}.column=, or leave it out with factors.{name}=null"
        column = columns[name] = _column(table, [factor.column], remedy)
        if factor.edges:
            codes = np.searchsorted(factor.edges, table.numbers(column, MISSING), side="right")
            records[name] = pd.Categorical.from_codes(
                codes, factor.classes
            ).remove_unused_categories()
        else:
            records[name] = pd.Categorical(table.texts(column))
    table.announce({column: role for role, column in columns.items()})
    return pd.DataFrame(records)


def _column(table: Table, names: Any, remedy: str) -> Column:
    if (column := table.column(*names)) is None:
        raise MseError(f"{table.name} has no column '{names[0]}'. Name it with {remedy}.")
    return column


def _when(table: Table, columns: dict[str, Column], given: Standardising) -> dict[str, Any]:
    """Season and month: from a date, or from a column of seasons and one of months."""
    column, month_column = columns["date"], table.column("month")
    if not column.words & {"year", "season"}:
        dates = table.dates(column)
        year, month = np.array([(each.year, each.month) for each in dates]).T
        return {"season": year - (month < given.season_start), "month": month}
    if month_column is None and given.method == "glmm":
        raise MseError(f"{table.name} has neither dates nor months, which the GLMM needs.")
    if month_column is None:
        return {"season": table.seasons(column)}
    columns["month"], month = month_column, np.array(table.read(month_column, cells.month))
    is_calendar_year = "season" not in column.words
    return {
        "season": table.seasons(column) - is_calendar_year * (month < given.season_start),
        "month": month,
    }
