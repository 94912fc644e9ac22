"""A user's table of catch at length."""

import re
from typing import Any

import numpy as np

from mse.errors import warn_of
from mse.fisheries.reading import cells
from mse.fisheries.reading.table import Layout, Table

_BEYOND_THE_LOWEST = re.compile(
    r"^\s*(\[|>=?|\u2265)\s*|(?<=[0-9])\s*([-\u2013\u2014]|to)\s*<?[0-9.,]+\s*$"
    r"|\s*(\+|plus|and over)\s*$"
)
_HIGHEST = re.compile(r"(?<=[0-9])\s*(?:[-\u2013\u2014]|to)\s*<?([0-9]+(?:\.[0-9]+)?)\s*$")


def read_lengths(source: Any, layout: Layout) -> dict[str, Any]:
    """Catch at length, from rows of season, a bin (70, 70-74 or 80+), a count and any sex."""
    names = (
        ("year", "season"),
        ("length", "length_mm", "length_cm", "size", "carapace_length", "length_bin", "bin"),
        ("count", "number", "n", "share", "frequency", "numbers"),
    )
    table = Table.with_columns(source, layout, names, prefix="data.")
    year, length, count = columns = [table.first_of(options) for options in names]
    table.trim(year)
    roles = dict(zip(columns, ("season", "length", "count"), strict=True))
    sexes = ["unsexed"] * len(table)
    if sex := table.column("sex", "gender"):
        sexes, roles[sex] = table.read(sex, cells.sex_if_known), "sex"
    lowest = table.numbers(length, "is missing. Fill it in", without=_BEYOND_THE_LOWEST)
    lengths = np.round(lowest * table.millimetres(length), 6)
    table.refuse((lengths < 1) | (lengths % 1 != 0), length, "should be a whole number of mm")
    counts = table.amounts(count, "is missing. Give 0")
    found: dict[str, Any] = {"male": {}, "female": {}, "unsexed": {}}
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
    ends = (_HIGHEST.search(str(cell)) for cell in table.cells(length))
    spans = {round(float(e[1]) - low, 6) for e, low in zip(ends, lowest, strict=True) if e}
    if len(spans) > 1:
        warn_of(
            [
                f"The bins of {table.name} differ in width, and all are taken as "
                f"{found['bin_width']} mm. Regroup them."
            ]
        )
    table.notes.append(f"bins of {found['bin_width']} mm")
    table.announce(roles)
    return found
