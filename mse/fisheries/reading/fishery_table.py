"""A user's tables by season, as the settings of a fishery."""

import warnings
from collections.abc import Collection, Mapping
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from mse.arrays import Array
from mse.errors import MseError, MseWarning
from mse.fisheries.reading import cells
from mse.fisheries.reading.roles import DataSettings, Roles, SizeLimit, assign, is_header, mass_unit
from mse.fisheries.reading.table import Column, Layout, Table

MOST_SEASONS = 1000


def read_seasons(
    source: Any, given: DataSettings, known_series: Collection[str] = (), needs_catch: bool = True
) -> dict[str, Any]:
    """The part of a fishery's settings that one table holds."""
    fits = partial(is_header, given=given, known_series=known_series)
    wanted = "a year or season beside a catch or an index (name others with data.year= and so on)"
    table = Table(source, given, fits, wanted, prefix="data.")
    roles = assign(table, given, known_series)
    if needs_catch and not roles.catch:
        raise MseError(f"{table.name} has no column of catch. Name it with data.catch=.")
    table.trim(roles.year)
    if len(table) > MOST_SEASONS:
        raise MseError(f"{table.name} has over {MOST_SEASONS:,} seasons, which is the limit.")
    years = _seasons(table, roles)

    def by_season(values: Array) -> dict[int, float]:
        return {
            y: v for y, v in sorted(zip(years.tolist(), values.tolist(), strict=True)) if v == v
        }

    found: dict[str, Any] = {"indices": {}}
    for column in (*roles.indices, *roles.growth):
        if _series_name(column) in found["indices"]:
            raise MseError(
                f"{table.name} has more than one column like '{column.heading}'. Rename one."
            )
        series = _series(table, column, roles, by_season)
        if series["observed"]:
            found["indices"][_series_name(column)] = (
                {"observed": series["observed"]} if column.name in known_series else series
            )
        else:
            table.notes.append(f"'{column.heading}' has no values")
    found |= _masses(table, roles, by_season, last=int(years.max()))
    for column in roles.ages:
        caught = by_season(table.amounts(column))
        found.setdefault("ages", {})[f"{column.name[-1]}+"] = {"caught": caught}
    table.announce(roles.described())
    return found


def _seasons(table: Table, roles: Roles) -> Array:
    years = table.seasons(roles.year)
    for before, after in pairwise(np.argsort(years, kind="stable")):
        if years[before] == years[after]:
            problem = f"repeats row {table.row_number(before)}. Keep one row for each season"
            raise table.error(after, roles.year, problem)
        if roles.catch and years[after] > years[before] + 1:
            problem = (
                f"skips {years[before] + 1}. Add that season, with a catch of 0 if it was closed"
            )
            raise table.error(after, roles.year, problem)
    return years


def _series_name(column: Column) -> str:
    name = "cpue" if column.name in ("standardised", "standardized") else column.name
    return name if name[:1].isalpha() else f"index_{name or column.index + 1}"


def _series(table: Table, column: Column, roles: Roles, by_season: Any) -> dict[str, Any]:
    values = table.numbers(column)
    table.refuse(
        values <= 0, column, "cannot be an index, whose logarithm is fitted. Leave it empty"
    )
    series: dict[str, Any] = {"observed": by_season(values), "units": column.units or "relative"}
    if column in roles.growth:
        series |= {"kind": "growth", "survey": "growth"}
    elif column.words & {"survey", "fims", "abundance"}:
        series["survey"] = _series_name(column)
    if (cv_column := roles.cvs.get(column)) is not None:
        cvs = table.numbers(cv_column) / (100 if "%" in cv_column.heading else 1)
        problem = "is not a CV, such as 0.2. For percentages, put (%) in the heading"
        table.refuse(((cvs <= 0) | (cvs > 3)) & np.isfinite(values), cv_column, problem)
        series["cv_by_season"] = by_season(np.where(np.isfinite(values), cvs, np.nan))
    return series


def _masses(table: Table, roles: Roles, by_season: Any, last: int) -> dict[str, Any]:
    found: dict[str, Any] = {}
    units = {mass_unit(column): column for column in (*roles.catch, *roles.tac, *roles.unreported)}
    units.pop(None, None)
    if len(units) > 1:
        a, b = (column.heading for column in list(units.values())[:2])
        raise MseError(f"In {table.name}, '{a}' and '{b}' are in different units. Convert one.")
    if units:
        found["units"] = next(iter(units))
    elif roles.catch:
        table.notes.append("catch is labelled t, unless fishery.units= is set")
    if roles.catch:
        missing = "is not a catch. Give 0 for a closed season, or remove a season that is not over"
        found["catch"] = by_season(sum(table.amounts(c, missing) for c in roles.catch))
    for column in roles.tac:
        found["past_tac"] = by_season(table.amounts(column))
        if last in found["past_tac"]:
            found["current_tac"] = found["past_tac"].pop(last)
        elif last - 1 in found["past_tac"]:
            _warn_of_blank(
                table, column, last, "the last catch, unless fishery.current_tac= is set"
            )
    if roles.catch and "current_tac" not in found:
        table.notes.append(
            "the last catch stands for the current TAC, unless fishery.current_tac= is set"
        )
    for column in roles.unreported:
        values = table.amounts(column)
        taken = by_season(np.nan_to_num(values))
        if last not in by_season(values) and taken.get(last - 1):
            _warn_of_blank(table, column, last, "0, then and in every future season")
        found.setdefault("unreported", {})[_series_name(column)] = {
            "by_season": taken,
            "every_season": taken[last],
        }
        table.notes.append(
            f"'{column.heading}' is taken to go on at its last value, {taken[last]:g}"
        )
    return found


def _warn_of_blank(table: Table, column: Column, season: int, taken_as: str) -> None:
    message = (
        f"In {table.name}, '{column.heading}' is empty in {season}. It is taken as {taken_as}."
    )
    warnings.warn(message, MseWarning, stacklevel=2)


def adjust_for_size_limit(series: Mapping[str, Any], change: SizeLimit) -> dict[str, Any]:
    """As Johnston and Butterworth (2010b) did at Gough and Inaccessible. Surveys are left alone."""
    if series.get("survey") or series.get("kind", "abundance") != "abundance":
        return dict(series)
    values = {
        y: v * (change.factor if y >= change.year else 1)
        for y, v in series["observed"].items()
        if v
    }
    if not (values and min(values) < change.year <= max(values)):
        raise MseError(f"data.size_limit.year={change.year} is not within the seasons of the CPUE.")
    mean = sum(values.values()) / len(values)
    return {**series, "observed": {y: v / mean for y, v in values.items()}, "units": "relative"}


def read_lengths(source: Any, layout: Layout) -> dict[str, Any]:
    """Catch at length, from rows of season, sex, the lowest length of a bin, and a count."""
    names = (
        ("year", "season"),
        ("sex",),
        ("length",),
        ("count", "number", "n", "share", "frequency"),
    )
    table = Table.with_columns(source, layout, names, prefix="data.")
    year, sex, length, count = columns = [table.first_of(options) for options in names]
    table.trim(year)
    sexes, lengths = table.read(sex, cells.sex), table.numbers(length, "is missing. Fill it in")
    table.refuse((lengths < 1) | (lengths % 1 != 0), length, "should be a whole number of mm")
    counts = table.amounts(count, "is missing. Give 0")
    found: dict[str, Any] = {"male": {}, "female": {}}
    for y, s, mm, n in zip(
        table.seasons(year).tolist(),
        sexes,
        lengths.astype(int).tolist(),
        counts.tolist(),
        strict=True,
    ):
        sample = found[s].setdefault(y, {})
        sample[mm] = sample.get(mm, 0.0) + n
    found["bin_width"] = int(np.gcd.reduce(np.diff(np.unique(lengths)).astype(int), initial=0)) or 1
    table.notes.append(f"bins of {found['bin_width']} mm")
    table.announce(dict(zip(columns, ("season", "sex", "length", "count"), strict=True)))
    return found
