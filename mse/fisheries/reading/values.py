"""A look at a column's values, to judge what it is. Nothing here refuses a cell."""

from datetime import date

import numpy as np

from mse.arrays import Array
from mse.errors import MseError
from mse.fisheries.reading import cells
from mse.fisheries.reading.column import Column
from mse.fisheries.reading.table import Table


def peek(table: Table, column: Column) -> Array | None:
    """Its numbers, with NaN for any other cell. None if it holds none."""
    try:
        values = table.numbers(column)
    except MseError:
        found = (list(cells.readings(cell).values()) for cell in table.cells(column))
        values = np.array([each[0] if each else np.nan for each in found])
    return values if np.isfinite(values).any() else None


def holds_dates(table: Table, column: Column, year: Column) -> bool:
    """Dates, or numbers that keep step with the seasons, as 2001.25 does."""
    filled = [cell for cell in table.cells(column) if not cells.is_empty(cell)]
    if (values := peek(table, column)) is None:
        return bool(filled) and all(isinstance(c, date) or cells.dates(c) for c in filled)
    seen, seasons = np.isfinite(values), table.seasons(year)
    as_days = 1900 + values / 365.25  # Excel's count
    near = (np.abs(each - seasons - 0.5)[seen] < 1.6 for each in (values, as_days, values / 1e4))
    return seen.sum() > 2 and any(each.all() for each in near)
