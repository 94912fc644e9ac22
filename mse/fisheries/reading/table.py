"""Finds the table in a grid, and reads its columns. Every error names the file, row and column."""

import itertools
import logging
import re
import unicodedata
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any, Literal, TypeVar

import numpy as np

from mse.arrays import Array
from mse.errors import MseError, MseWarning, unknown
from mse.fisheries.reading import cells
from mse.fisheries.reading.grid import HEADER_WITHIN, Cell, Grid, Row, bounded, grids
from mse.settings import settings

T = TypeVar("T")

MISSING = "is missing. Fill it in, or remove the row"

_UNITS = re.compile(r"\s*[(\[](.*?)[)\]]")
_FOOTER = re.compile(
    r"(grand |sub)?total|sum\b|mean\b|average|avg\b|median|note|source|all\b|[*#(]", re.I
)


@settings
class Layout:
    """What a file may leave in doubt."""

    sheet: str | int | None = None
    decimal: Literal["point", "comma"] | None = None
    dates: Literal["dmy", "mdy"] | None = None


@dataclass(frozen=True)
class Column:
    index: int
    heading: str

    @cached_property
    def name(self) -> str:
        """Lower case, without units, accents or punctuation: `Catch (t)` is `catch`."""
        bare = unicodedata.normalize("NFKD", _UNITS.sub(" ", self.heading))
        bare = re.sub(r"[\u0300-\u036f]", "", re.sub(r"(?<=[a-z])(?=[A-Z])", "_", bare))
        return "_".join(re.findall(r"[^\W_]+", bare.lower()))

    @property
    def words(self) -> set[str]:
        return set(self.name.split("_"))

    @property
    def units(self) -> str | None:
        found = _UNITS.search(self.heading)
        return (found[1].strip() or None) if found else None

    def is_called(self, name: str) -> bool:
        return name.strip().lower() == self.heading.lower() or Column(0, name).name == self.name


class Table:
    """`prefix` is what the user types before a setting of `Layout`, for the remedies."""

    def __init__(
        self,
        source: Any,
        layout: Layout,
        fits: Callable[[list[Column]], bool],
        wanted: str,
        prefix: str = "",
    ) -> None:
        self._layout, self._prefix = layout, prefix
        self._grid, header, self.columns = self._find_header(source, fits, wanted)
        self.name, self.notes = self._grid.name, list[str]()
        headings = [column.heading for column in self.columns]
        rows = (row for row in bounded(self._grid) if row[0] > header)
        self._rows = [
            row for row in rows if row[1] != headings and not str(row[1][0]).startswith("# ")
        ]
        self._rows = [row for row in self._rows if not all(map(cells.is_empty, row[1]))]

    @classmethod
    def with_columns(
        cls, source: Any, layout: Layout, names: Sequence[Sequence[str]], prefix: str = ""
    ) -> "Table":
        """A table that has a column by one of each group of names."""

        def fits(columns: list[Column]) -> bool:
            have = [any(c.is_called(name) for c in columns for name in group) for group in names]
            return sum(have) >= min(2, len(names))  # the others are then asked for by name

        return cls(source, layout, fits, ", ".join(group[0] for group in names), prefix)

    def first_of(self, names: Sequence[str]) -> Column:
        return self.column(*names) or self.named(names[0])

    def __len__(self) -> int:
        return len(self._rows)

    def column(self, *names: str) -> Column | None:
        """The column called by the first of these names that any is."""
        for name in names:
            if found := [column for column in self.columns if column.is_called(name)]:
                found = [
                    column for column in found if column.heading.lower() == name.lower()
                ] or found
                if len(found) > 1:
                    raise MseError(f"{self.name} has more than one column '{name}'. Keep one.")
                return found[0]
        return None

    def named(self, name: str) -> Column:
        if (column := self.column(name)) is None:
            headings = [column.heading for column in self.columns if column.heading]
            raise MseError(f"In {self.name}: {unknown('column', name, headings)}")
        return column

    def trim(self, key: Column, labelled: bool = False) -> None:
        """Drop a row of units at the top, and totals and notes at the foot.

        If the key holds names, one such as "Summit" must not be taken for a note.
        """
        dropped = []
        if self._rows and not any(re.match(r"[+-]?\.?\d", str(cell)) for cell in self._rows[0][1]):
            dropped.append(self._rows.pop(0))
        while self._rows and self._is_footer(self._rows[-1], key, labelled):
            dropped.append(self._rows.pop())
        if listed := ", ".join(map(str, sorted(row[0] for row in dropped))):
            self.notes.append(f"left out as notes or totals: row {listed}")
        if not self._rows:
            raise MseError(f"{self.name} has headings but no data under them.")
        for position, (_, row) in enumerate(self._rows if self._grid.separator == "," else ()):
            if any(cells.readings(cell) for cell in row[len(self.columns) :]):
                problem = "has more values than there are headings. Quote numbers that hold a comma"
                raise self.error(position, None, problem)

    def row_number(self, position: int) -> int:
        return self._rows[position][0]

    def error(self, position: int, column: Column | None, problem: str) -> MseError:
        number, row = self._rows[position]
        if column is None:
            return MseError(f"{self.name}, row {number} {problem}.")
        cell = row[column.index] if column.index < len(row) else ""
        shown = "an empty cell" if cell == "" else repr(_text(cell)[:40])
        return MseError(f"{self.name}, row {number}, column '{column.heading}': {shown} {problem}.")

    def refuse(self, bad: Array, column: Column, problem: str) -> None:
        if np.any(bad):
            raise self.error(int(np.argmax(bad)), column, problem)

    def read(self, column: Column, convert: Callable[[Cell], T]) -> list[T]:
        """Each cell of a column, converting each distinct one once."""
        values, known = self._cells(column), {}
        for cell in dict.fromkeys(values):
            try:
                known[cell] = convert(cell)
            except ValueError as error:
                raise self.error(values.index(cell), column, str(error)) from None
        return [known[cell] for cell in values]

    def texts(self, column: Column) -> Array:
        """Labels. Those that differ only in case or spacing take the first spelling."""
        spellings: dict[str, str] = {}

        def label(cell: Cell) -> str:
            if cell == "":
                raise ValueError(MISSING)
            text = unicodedata.normalize("NFKC", _text(cell))
            text = " ".join(re.sub(r"^(\d+)[.,]0+$", r"\1", text).split())
            return spellings.setdefault(text.lower(), text)

        labels = np.array(self.read(column, label), dtype=object)
        alike: dict[str, str] = {}
        for key, text in spellings.items():
            letters = re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", key))
            if (other := alike.setdefault(letters, text)) != text:
                warnings.warn(
                    f"In {self.name}, '{other}' and '{text}' under '{column.heading}' count as "
                    "two. If they are one, spell them alike.",
                    MseWarning,
                    stacklevel=2,
                )
        return labels

    def seasons(self, column: Column) -> Array:
        return np.array(self.read(column, cells.season))

    def numbers(
        self, column: Column, missing: str | None = None, without: re.Pattern[str] | None = None
    ) -> Array:
        """NaN for an empty cell, unless `missing` says why one may not be."""
        point = self._decimal_mark(column)

        def number(cell: Cell) -> float:
            cell = without.sub("", cell) if without and isinstance(cell, str) else cell
            if cells.is_empty(cell):
                if missing is not None:
                    raise ValueError(missing)
                return np.nan
            found = cells.readings(cell)
            if not found:
                raise ValueError("is not a number. Keep text and units in a column of their own")
            if point is None and len(set(found.values())) > 1:
                raise ValueError(
                    f"could be read two ways. Add {self._prefix}decimal=point or =comma"
                )
            if point is not None and point not in found:
                raise ValueError(f"does not use '{point}' as the decimal mark, as others here do")
            return found[point] if point else next(iter(found.values()))

        return np.array(self.read(column, number), dtype=float)

    def amounts(
        self, column: Column, missing: str | None = None, without: re.Pattern[str] | None = None
    ) -> Array:
        """Numbers that may not be negative."""
        values = self.numbers(column, missing, without)
        self.refuse(values < 0, column, "is negative. Correct it")
        return values

    def dates(self, column: Column) -> list[date]:
        found = {cell: cells.dates(cell) for cell in dict.fromkeys(self._cells(column))}
        order = self._layout.dates or _settled_by(found.values())

        def one(cell: Cell) -> date:
            if not found[cell] or (order and order not in found[cell]):
                raise ValueError("is not a date like the others. Write it as 2019-10-31")
            if order is None and len(set(found[cell].values())) > 1:
                raise ValueError(f"could be read two ways. Add {self._prefix}dates=dmy or =mdy")
            return found[cell][order or "dmy"]

        return self.read(column, one)

    def announce(self, roles: Mapping[Column, str]) -> None:
        """Tell the user how the table was read."""
        headings: dict[str, list[str]] = {}
        for column, role in roles.items():
            headings.setdefault(role, []).append(f"'{column.heading}'")
        used = "; ".join(f"{role} from {', '.join(found)}" for role, found in headings.items())
        unused = [f"'{c.heading}'" for c in self.columns if c.heading and c not in roles]
        notes = [used, *[f"not used: {', '.join(unused)}"] * bool(unused), *self.notes]
        how = f" ({self._grid.how})" if self._grid.how else ""
        text = f"Read {len(self):,} rows of {self.name}{how}: {'; '.join(notes)}."
        logging.getLogger("mse").info(text)

    def _cells(self, column: Column) -> list[Cell]:
        return [row[column.index] if column.index < len(row) else "" for _, row in self._rows]

    def _decimal_mark(self, column: Column) -> str | None:
        """From the setting, the column's numbers, the whole table's, or the kind of file."""
        if self._layout.decimal:
            return "." if self._layout.decimal == "point" else ","
        own = set(self._cells(column))
        found = _settled_by(map(cells.readings, own)) or self._usual_decimal_mark
        plain = self._grid.separator != ";" and not any("," in str(cell) for cell in own)
        return found or ("." if plain else None)

    @cached_property
    def _usual_decimal_mark(self) -> str | None:
        sample = {cell for _, row in self._rows[:2000] for cell in row}
        marks = {next(iter(found)) for found in map(cells.readings, sample) if len(found) == 1}
        return marks.pop() if len(marks) == 1 else None

    def _is_footer(self, row: Row, key: Column, labelled: bool) -> bool:
        """A row whose key is mistyped is not one: it must give an error, and not vanish."""
        label = _text(row[1][key.index]) if key.index < len(row[1]) else ""
        first = next(_text(cell) for cell in row[1] if cell != "")
        if labelled and first.lower() in ("total", "sum", "all"):
            return True
        if (
            not labelled
            and not cells.dates(label)
            and not label[:1].isdigit()
            and _FOOTER.match(first)
        ):
            return True
        if not any(cells.readings(cell) or isinstance(cell, date) for cell in row[1]):
            return len(first.split()) > 1 or not first[:1].isdigit()
        return False

    def _find_header(
        self, source: Any, fits: Callable[[list[Column]], bool], wanted: str
    ) -> tuple[Grid, int, list[Column]]:
        sheet = None if self._layout.sheet is None else str(self._layout.sheet)
        found, widest, candidates = [], (list[Column](), ""), grids(source, sheet)
        for grid in candidates:
            for number, row in itertools.islice(bounded(grid), HEADER_WITHIN):
                columns = [Column(i, " ".join(_text(cell).split())) for i, cell in enumerate(row)]
                widest = max(widest, (columns, grid.name), key=lambda each: len(each[0]))
                if len(columns) > 1 and fits(columns):
                    found.append((grid, number, columns))
                    break
        if not found:
            seen = ", ".join(column.heading for column in widest[0])[:120]
            where = widest[1] or (candidates[0].name if candidates else f"'{source}'")
            has = f"Its widest row is {seen!r}" if seen else "It is empty"
            raise MseError(f"{where} has no row of headings with {wanted}. {has}.")
        if len(found) > 1 and found[0][0].separator is None:
            names = " and ".join(grid.name for grid, *_ in found[:2])
            raise MseError(f"Both {names} hold such a table. Choose one with {self._prefix}sheet=.")
        return max(found, key=lambda each: len(each[2]))


def _settled_by(options: Iterable[Mapping[str, Any]]) -> Any:
    """The way of reading that most of the cells which allow only one way call for."""
    only = [next(iter(found)) for found in options if len(found) == 1]
    return max(sorted(set(only), reverse=True), key=only.count, default=None)


def _text(cell: Cell) -> str:
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell)
