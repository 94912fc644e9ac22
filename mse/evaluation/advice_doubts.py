"""Doubts about the data that a real TAC is to be set from."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import TypeAlias

import numpy as np

from mse.fisheries.fishery import STANDS_IN, Fishery

Cells: TypeAlias = Mapping[tuple[str, int], str]

_LATEST = 3  # values are checked, as many as the usual rule averages
_FAR, _LEAP = 3.0, 5.0
_STALE = 2  # seasons


def data_doubts(
    fishery: Fishery, read: Collection[str], cells: Cells, of_tables: Sequence[str]
) -> list[str]:
    """`read` are the series that the rule asked for, and `of_tables` the reader's own doubts."""
    of_the_tac = [each for each in of_tables if STANDS_IN in each] or _of_the_tac(fishery)
    others = [each for each in of_tables if STANDS_IN not in each]
    return [*_outliers(fishery, cells), *_stale(fishery, read), *of_the_tac, *others]


def _outliers(fishery: Fishery, cells: Cells) -> Iterator[str]:
    over = fishery.open_from or fishery.next_year
    tacs = {**fishery.past_tac, fishery.years[-1]: fishery.current_tac}
    everything: list[tuple[str, str, Mapping[int, float | None]]] = [
        ("catch", "fishery.catch.{}", {y: c for y, c in fishery.catch.items() if y < over}),
        ("tac", "the TAC of {}", tacs),
        *(
            (n, f"fishery.indices.{n}.observed.{{}}", s.observed)
            for n, s in fishery.indices.items()
        ),
    ]
    for name, setting, given in everything:
        values = {year: value for year, value in sorted(given.items()) if value}
        past: list[float] = []
        for place, (year, value) in enumerate(values.items()):
            is_recent = place >= len(values) - _LATEST and year > fishery.next_year - 2 * _LATEST
            if is_recent and len(past) >= 3 and _is_far(value, past):
                where = cells.get((name, year), setting.format(year))
                yield (
                    f"Check {where}: {value:,.6g} in {year} is far outside the past, which ran "
                    f"from {min(past):,.4g} to {max(past):,.4g} and last stood at {past[-1]:,.4g}. "
                    "If that is a slipped decimal point or unit, the TAC is wrong."
                )
            else:
                past.append(value)


def _is_far(value: float, past: list[float]) -> bool:
    """Beyond the whole range by a factor, or a leap unlike any before it."""
    leap, leaps = abs(np.log(value / past[-1])), np.abs(np.diff(np.log(past[-15:])))
    is_beyond = value > _FAR * max(past) or value < min(past) / _FAR
    return bool((is_beyond and leap > np.log(2)) or leap > max(np.log(_LEAP), 1.5 * leaps.max()))


def _stale(fishery: Fishery, read: Collection[str]) -> Iterator[str]:
    last = fishery.years[-1]
    old = {
        name: series.years[-1]
        for name, series in fishery.indices.items()
        if name in read and series.years and series.monitored and last - series.years[-1] >= _STALE
    }
    if old:
        listed = ", ".join(f"{name} (last in {year})" for name, year in old.items())
        yield (
            f"The rule reads values that are years old, and may take them for recent: {listed}. "
            f"The advice is for {last + 1}. Add newer values, or have it read another series."
        )


def _of_the_tac(fishery: Fishery) -> Iterator[str]:
    caught = fishery.catch[fishery.years[-1]]
    if fishery.current_tac is None:
        yield (
            f"No TAC is recorded for {fishery.years[-1]}, so the last catch, {fishery.last_tac:g} "
            f"{fishery.units}, {STANDS_IN}. If the TAC was not all caught, the "
            "change and its limits are wrong. Add a TAC column, or set fishery.current_tac=."
        )
    elif caught and not caught / 2 <= fishery.last_tac <= caught * 2:
        yield (
            f"The current TAC, {fishery.last_tac:g}, is far from the last catch, {caught:g}. "
            "If it is wrong, set fishery.current_tac=."
        )
