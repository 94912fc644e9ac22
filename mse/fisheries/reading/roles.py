"""What each column of a fishery's table is, from the settings, its heading and its values."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator

from mse.errors import MseError
from mse.fisheries.reading import headings
from mse.fisheries.reading.column import Column
from mse.fisheries.reading.headings import role_of, words_of
from mse.fisheries.reading.indices import likely_indices
from mse.fisheries.reading.table import Layout, Table
from mse.fisheries.reading.values import holds_dates, peek
from mse.settings import Label, Names, Positive, Year, one_or_more, settings

_NAMED = ("year", "catch", "indices", "tac", "unreported", "growth")
_FOR_RULES = {
    "mean_length": ("mean_length", "mean_length_mm", "mean_length_cm", "mean_size", "lmean"),
    "discards": ("discards", "discard", "discards_t", "discards_kg"),
}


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
    mean_length: Names = ()
    discards: Names = ()
    """These eight name columns, where the headings alone do not say."""
    stock: Label | None = None
    """Which to take, from a file of many."""
    size_limit: SizeLimit | None = None
    also: Annotated[tuple[Any, ...], BeforeValidator(one_or_more)] = ()
    """Further tables by season, such as an index that `standardise` wrote."""
    replace: bool = False
    """Let those take the place of the user's own series of the same name."""
    errors: Any = None
    """A table of the standard errors of ln(index), under the indices' own headings."""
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
    effort: list[Column] = field(default_factory=list)
    """Only where there is no index."""
    for_rules: dict[str, Column] = field(default_factory=dict, init=False)
    """Those that only some rules read, by the fishery's setting."""
    left_out: dict[Column, str] = field(default_factory=dict)
    """Columns that sound as if they had a role, with what they are."""

    def described(self) -> dict[Column, str]:
        groups = {
            "season": [self.year],
            "catch": self.catch,
            "an index": self.indices,
            "TAC": self.tac,
            "unreported catch": self.unreported,
            "growth": self.growth,
            "numbers at age": self.ages,
            "effort, for CPUE = catch / effort": self.effort,
        }
        found = {column: f"left out: {what}" for column, what in self.left_out.items()}
        found |= {column: name.replace("_", " ") for name, column in self.for_rules.items()}
        found |= {cv: f"the CV of {index.title}" for index, cv in self.cvs.items()}
        return found | {column: role for role, columns in groups.items() for column in columns}


def is_header(
    columns: Sequence[Column], given: DataSettings, known_series: Collection[str]
) -> bool:
    """A season and something to go with it. Headings are short, which a title is not."""
    seasons = [column for column in columns if could_be_the_season(column, given)]
    named = (*given.catch, *given.indices)
    others = [
        column
        for column in columns
        if len(column.heading.split()) < 7 and role_of(column, known_series) not in (None, "year")
    ] + [column for column in columns if any(map(column.is_called, named))]
    return bool(seasons and others) and len({*seasons, *others}) > 1


def could_be_the_season(column: Column, given: DataSettings) -> bool:
    most_words = 6 if role_of(column) == "year" else 2  # as in `Survey year`
    is_short = len(column.heading.split()) <= most_words
    return any(map(column.is_called, given.year)) or (is_short and headings.names_a_season(column))


def season_column(table: Table, given: DataSettings) -> Column:
    if given.year:
        return table.named(given.year[0])
    found = [column for column in table.columns if role_of(column) == "year"]
    found = found or [c for c in table.columns if could_be_the_season(c, given)][:1]
    if not found:
        raise MseError(f"{table.name} has no column of seasons. Name it with data.year=.")
    return _one_of(table, found, "year")[0]


def assign(
    table: Table,
    given: DataSettings,
    known_series: Collection[str],
    is_main: bool,
    use_effort: bool,
) -> Roles:
    """`data.indices` may name columns of other files, so the caller sees that each is found."""
    year = season_column(table, given)
    named = {role: _named(table, getattr(given, role), role) for role in _NAMED[1:]}
    named["indices"] = [column for column in named["indices"] if column not in named["catch"]]
    taken, left_out = {year, *(column for each in named.values() for column in each)}, {}
    found: dict[str | None, list[Column]] = {}
    for column in (column for column in table.columns if column not in taken):
        role = role_of(column, known_series)
        sounds_used = _plain_role(column) in ("indices", "catch", "tac")
        if role in ("indices", "catch") and holds_dates(table, column, year):
            role, left_out[column] = None, "dates"
        elif role is None and sounds_used and (what := headings.is_beside(column)):
            left_out[column] = what
        found.setdefault(role, []).append(column)
    chosen = {role: named[role] or found.get(role, []) for role in _NAMED[1:]}
    if is_main and not chosen["catch"]:
        chosen["catch"] = _by_its_unit(table, found.get(None, []))
    if is_main and given.indices:
        chosen["indices"] = named["indices"]
    elif not named["indices"]:
        chosen["indices"], passed_over = likely_indices(
            table, chosen["indices"], table.seasons(year), known_series
        )
        left_out |= passed_over
        if is_main and use_effort and not chosen["indices"]:
            chosen["indices"] = _for_want_of_another(table, left_out)
    for role in ("catch", "tac", "growth"):
        if not (role == "catch" and named[role]):
            chosen[role] = _one_of(table, chosen[role], role)
    cvs = _pair_cvs(table, found.get("cv", []), chosen, found.get("indices", []))
    effort = found.get("effort", []) if use_effort and not chosen["indices"] else []
    effort = _one_of(table, effort, "effort")
    roles = Roles(
        year, **chosen, cvs=cvs, ages=found.get("ages", []), effort=effort, left_out=left_out
    )
    roles.for_rules = _for_rules(table, given, [*found.get(None, []), *named["catch"]])
    return roles


def _for_rules(table: Table, given: DataSettings, spare: Sequence[Column]) -> dict[str, Column]:
    """Most work needs neither, so one that is not named is taken only if nothing is amiss."""
    found = {}
    for name, usual in _FOR_RULES.items():
        called = [column for column in spare if column.name in usual and not column.part]
        if named := getattr(given, name):
            found[name] = table.named(named[0])
        elif len(called) == 1:
            with suppress(MseError):
                if np.isfinite(table.amounts(called[0])).any():
                    found[name] = called[0]
    return found


def _named(table: Table, names: Sequence[str], role: str) -> list[Column]:
    """Where each fleet has its own, a heading names them all, and a fleet names its index."""
    found = []
    for name in names:
        by_fleet = [c for c in table.columns if c.part and c.is_called(name)]
        by_fleet = [c for c in by_fleet if role_of(c) == role] or by_fleet
        if by_fleet or role != "indices" or table.column(name):
            found += by_fleet or [table.named(name)]
    return list(dict.fromkeys(found))


def _plain_role(column: Column) -> str | None:
    """What it would be, without the words that set it aside."""
    return role_of(Column(0, " ".join(words_of(column) - {*headings.BESIDE, "value"})))


def _one_of(table: Table, columns: list[Column], role: str) -> list[Column]:
    """One column, or one for each fleet."""
    rivals = [
        c for c in columns[1:] if c.heading != columns[0].heading or c.part == columns[0].part
    ]
    if not rivals:
        return columns
    a, b = columns[0].heading, rivals[0].heading
    remedy = (
        "Keep one, or add a column of CPUE"
        if role == "effort"
        else f"Choose with data.{role}='{a}'"
    )
    both = f", or add them with data.catch=['{a}','{b}']" if role == "catch" else ""
    raise MseError(f"In {table.name}, both '{a}' and '{b}' could be the {role}. {remedy}{both}.")


def _by_its_unit(table: Table, unused: Sequence[Column]) -> list[Column]:
    """No heading says catch, so one that says only a mass is taken for it."""
    found = [
        c
        for c in unused
        if headings.is_only_a_mass(c) and not headings.is_beside(c) and peek(table, c) is not None
    ]
    if len({column.heading for column in found}) == 1:
        table.doubts.append(
            f"No heading of {table.name} says catch, so '{found[0].heading}' is taken for it. "
            f"Confirm that with data.catch='{found[0].heading}', or name another."
        )
    return found


def _for_want_of_another(table: Table, left_out: dict[Column, str]) -> list[Column]:
    """A lone `Fitted CPUE` may be the standardised index, and `Lower Bay CPUE` no bound."""
    found = [
        column
        for column, what in left_out.items()
        if _plain_role(column) == "indices"
        and (
            what in ("a prediction", "a reference level")
            or (what in ("a bound", "a standard error") and headings.own_words(column))
        )
    ]
    if len(found) != 1:
        return []
    table.doubts.append(
        f"In {table.name}, '{found[0].heading}' sounds like {left_out[found[0]]}, but there is no "
        f"other index, so it is taken for one. Confirm that with data.indices='{found[0].heading}'."
    )
    return found


def _pair_cvs(
    table: Table, cvs: Sequence[Column], chosen: dict[str, list[Column]], others: Sequence[Column]
) -> dict[Column, Column]:
    """A CV belongs to the column that it names, or if it names none to the nearest on its left."""
    indices, pairs = sorted({*chosen["indices"], *others}, key=lambda column: column.index), {}
    amounts = [
        c for c in table.columns if role_of(c) in ("catch", "tac", "unreported", "effort", "growth")
    ]
    for cv in cvs:
        about, own = cv.words - {"cv", "of"}, [c for c in indices if c.part == cv.part]
        owners = [c for c in own if about and about == c.words] or [
            c for c in own if about and about <= c.words
        ]
        if not about:
            left = [c for c in (*own, *amounts, *chosen["catch"]) if c.index < cv.index]
            owners = [max(left, key=lambda column: column.index)] if left else own
        if len(owners) > 1:
            raise MseError(
                f"In {table.name}, '{cv.heading}' could be the CV of several. Name it like cpue_cv."
            )
        if owners and owners[0] in chosen["indices"]:
            pairs[owners[0]] = cv
        elif owners and not about and len(chosen["indices"]) == 1 and owners[0] not in indices:
            table.notes.append(
                f"'{cv.heading}' is taken as that of '{owners[0].heading}'. For the index's, "
                f"call it {chosen['indices'][0].name}_cv"
            )
    return pairs
