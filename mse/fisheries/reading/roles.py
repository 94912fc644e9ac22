"""What each column of a fishery's table is, from its heading or from the user's settings."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import Annotated, Any

from pydantic import BeforeValidator

from mse.errors import MseError
from mse.fisheries.reading.table import Column, Layout, Table
from mse.settings import Names, Positive, Year, one_or_more, settings

_YEAR = {"year", "season", "yr", "years", "seasons", "fishyear"}
_CATCH = {"catch", "catches", "landings", "landed", "landing", "harvest", "yield"}
_INDEX = {"cpue", "lpue", "index", "survey", "abundance", "standardised", "standardized", "fims"}
_TAC = {"tac", "tacc", "quota"}
_AMOUNTS = _CATCH | _TAC
_A_SEASON = re.compile(r"/\s*(y|yr|year|season|a|annum)\b", re.IGNORECASE)
_UNREPORTED = {"unreported", "iuu", "illegal", "poaching", "poached"}
_ABOUT_ANOTHER = {
    *("se", "sd", "std", "stderr", "error", "var", "variance", "sigma", "lower", "upper", "ci"),
    *("lcl", "ucl", "n", "log", "ln", "note", "notes", "comment", "comments", "source", "date"),
    *("bycatch", "effort", "cumulative", "sites", "flag", "price", "cost", "revenue"),
}
_MASS_UNITS = {"kg": "kg", "lb": "lb", "lbs": "lb", "kt": "kt"} | dict.fromkeys(
    ("t", "mt", "tonnes", "tonne", "tons"), "t"
)


@settings
class SizeLimit:
    """Multiplies CPUE from one season on, to offset a new size limit, then scales it to mean 1."""

    year: Year
    factor: Positive


@settings
class DataSettings(Layout):
    year: Names = ()
    catch: Names = ()
    """Several columns are added up."""
    indices: Names = ()
    tac: Names = ()
    unreported: Names = ()
    growth: Names = ()
    """These six name columns, where the headings alone do not say."""
    size_limit: SizeLimit | None = None
    also: Annotated[tuple[Any, ...], BeforeValidator(one_or_more)] = ()
    """Further tables by season, such as an index that `standardise` wrote."""
    lengths: Any = None
    """A table of catch at length."""


@dataclass
class Roles:
    year: Column
    catch: list[Column] = field(default_factory=list)
    indices: list[Column] = field(default_factory=list)
    tac: list[Column] = field(default_factory=list)
    unreported: list[Column] = field(default_factory=list)
    growth: list[Column] = field(default_factory=list)
    cvs: dict[Column, Column] = field(default_factory=dict)
    """By the index that each belongs to."""
    ages: list[Column] = field(default_factory=list)

    def described(self) -> dict[Column, str]:
        groups = {
            "season": [self.year],
            "catch": self.catch,
            "an index": self.indices,
            "a CV": list(self.cvs.values()),
            "TAC": self.tac,
            "unreported catch": self.unreported,
            "growth": self.growth,
            "numbers at age": self.ages,
        }
        return {column: role for role, columns in groups.items() for column in columns}


def role_of(column: Column, known_series: Collection[str] = ()) -> str | None:
    words = {word.rstrip("0123456789") for word in column.words}
    per_something = "/" in _A_SEASON.sub("", column.heading)
    if "per" in words and words & _CATCH:
        words -= {"effort"}
    if column.name in known_series:
        return "indices"
    if "cv" in words:
        return "cv"
    is_a_share = "%" in column.heading or (per_something and words & _TAC)
    if words & _ABOUT_ANOTHER or words >= {"harvest", "rate"} or (is_a_share and words & _AMOUNTS):
        return None
    if words & _INDEX or (words & _CATCH and ("rate" in words or per_something)):
        return "indices"
    if "per" in words and words & _CATCH and not words & _YEAR:
        return "indices"
    for role, marks in (
        ("ages", {"caught"} if column.name in ("caught_1", "caught_2") else set()),
        ("unreported", _UNREPORTED),
        ("tac", _TAC),
        ("growth", {"growth"}),
        ("catch", _CATCH),
        ("year", _YEAR),
    ):
        if words & marks:
            return role
    return None


def is_header(
    columns: Sequence[Column], given: DataSettings, known_series: Collection[str]
) -> bool:
    """A season and something to go with it. Headings are short, which a title is not."""
    short = [column for column in columns if len(column.heading.split()) < 7]
    roles = {role_of(column, known_series) for column in short} - {None}
    for role in ("year", "catch", "indices"):
        if any(column.is_called(name) for column in columns for name in getattr(given, role)):
            roles.add(role)
    return "year" in roles and len(roles) > 1


def assign(table: Table, given: DataSettings, known_series: Collection[str]) -> Roles:
    roles = ("year", "catch", "indices", "tac", "unreported", "growth")
    named = {role: [table.named(name) for name in getattr(given, role)] for role in roles}
    taken = {column for columns in named.values() for column in columns}
    found: dict[str | None, list[Column]] = {}
    for column in table.columns:
        if column not in taken:
            found.setdefault(role_of(column, known_series), []).append(column)
    chosen = {role: named[role] or found.get(role, []) for role in roles}
    if not named["indices"]:
        chosen["indices"] = _likely_indices(table, chosen["indices"])
    for role in ("year", "catch", "tac", "growth"):
        if len(chosen[role]) > 1 and not (role == "catch" and named[role]):
            a, b = (column.heading for column in chosen[role][:2])
            both = f", or add them with data.catch=['{a}','{b}']" if role == "catch" else ""
            raise MseError(
                f"In {table.name}, both '{a}' and '{b}' could be the {role}. "
                f"Choose with data.{role}='{a}'{both}."
            )
    if not chosen["year"]:
        raise MseError(f"{table.name} has no column of seasons. Name it with data.year=.")
    cvs = _pair_cvs(table, found.get("cv", []), chosen["indices"], found.get("indices", []))
    return Roles(chosen.pop("year")[0], **chosen, cvs=cvs, ages=found.get("ages", []))


def _likely_indices(table: Table, found: list[Column]) -> list[Column]:
    """A first column called `index`, beside a real one, numbers the rows."""
    found = [c for c in found if (c.index, c.name) != (0, "index")] or found
    if any(c.words & {"standardised", "standardized"} for c in found):
        return [c for c in found if "nominal" not in c.words]
    unclear = [c for c in table.columns if "std" in c.words and c.words & _INDEX]
    if unclear and any("nominal" in c.words for c in found):
        raise MseError(
            f"In {table.name}, '{unclear[0].heading}' could be standardised or a standard "
            "deviation. Name the index with data.indices=."
        )
    return found


def _pair_cvs(
    table: Table, cvs: Sequence[Column], used: Sequence[Column], others: Sequence[Column]
) -> dict[Column, Column]:
    """A CV belongs to the index that it names, or if it names none to the one on its left."""
    indices, pairs = sorted({*used, *others}, key=lambda column: column.index), {}
    for cv in cvs:
        about = cv.words - {"cv", "of"}
        owners = [c for c in indices if about and about == c.words] or [
            c for c in indices if about and about <= c.words
        ]
        if not about:
            owners = (
                indices if len(indices) == 1 else [c for c in indices if c.index == cv.index - 1]
            )
        if len(owners) > 1 or (not owners and not about):
            raise MseError(
                f"In {table.name}, '{cv.heading}' could be the CV of several. Name it like cpue_cv."
            )
        if owners and owners[0] in used:
            pairs[owners[0]] = cv
    return pairs


def mass_unit(column: Column) -> str | None:
    """From `Catch (t)` or `catch_kg`."""
    if column.units:
        unit = _A_SEASON.sub("", column.units).strip()
        return _MASS_UNITS.get(unit.lower(), unit)
    return next((_MASS_UNITS[word] for word in column.name.split("_") if word in _MASS_UNITS), None)
