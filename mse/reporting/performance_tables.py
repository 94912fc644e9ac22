"""Tables of performance statistics."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mse.evaluation.comparison import Cell, Comparison
from mse.evaluation.differences import paired
from mse.evaluation.measures import Measure
from mse.reporting.findings import leader
from mse.reporting.tables import Table, number


@dataclass(frozen=True)
class Entry:
    """One number of a decision table."""

    value: float
    merit: float | None
    """From 0 for the worst in its column to 1 for the best. None if they are all alike."""
    met: bool | None
    """None without a limit on it."""


def label(measure: Measure, mass: str) -> str:
    return f"{measure} ({mass})" if measure.statistic.mass else str(measure)


def decision_columns(comparison: Comparison, view: str, brief: bool = False) -> list[Measure]:
    """The usual statistics that have something to show, those with limits, and the user's own."""
    stock = comparison.stock_measure(view).name
    usual = [
        "mean_catch",
        "lowest_catch",
        "aav",
        stock,
        "cpue_change",
        "lowest_cpue",
        "risk2",
        "risk3",
    ]
    usual += ["p_goal", "years_to_goal", "pgk"]
    own = [name for name, each in comparison.statistics.items() if each.better is None]
    if any("effort_limit" in run.results for run in comparison.runs):
        own[:0] = ["mean_effort", "effort_aav"]
    if any("baseline_biomass" in run.results for run in comparison.runs):
        own[:0] = ["mean_cpue", "mean_discards", "final_eggs"]
    measures = map(
        comparison.measure,
        [
            *(["mean_catch", "aav", stock, "lowest_cpue", "risk3", "p_goal"] if brief else usual),
            *own,
        ],
    )
    cells = comparison.cells(view).values()
    shown = [each for each in measures if any(np.isfinite(cell.read(each)) for cell in cells)]
    troubles = map(comparison.measure, ("closed", "capped", "emergency", "failures"))
    shown += [each for each in troubles if any(cell.read(each) > 0 for cell in cells)]
    shown += [each.measure for each in comparison.requirements]
    return list({str(each): each for each in shown}.values())


def decision_rows(
    comparison: Comparison, view: str, columns: Sequence[Measure]
) -> dict[str, list[Entry]]:
    cells = comparison.cells(view)
    rows: dict[str, list[Entry]] = {name: [] for name in cells}
    for measure in columns:
        values = np.array([cell.read(measure) for cell in cells.values()])
        defined = values[np.isfinite(values)]
        graded = measure.statistic.better and defined.size and np.ptp(defined) > 1e-9
        limits = [each for each in comparison.requirements if str(each.measure) == str(measure)]
        for name, value in zip(cells, values.tolist(), strict=True):
            merit = (
                (value - defined.min()) / np.ptp(defined)
                if graded and math.isfinite(value)
                else None
            )
            if merit is not None and measure.statistic.better == "lower":
                merit = 1 - merit
            met = all(each.excess(value) <= 0 for each in limits) if limits else None
            rows[name].append(Entry(value, merit, met))
    return rows


def candidates_table(comparison: Comparison) -> Table:
    """For a terminal: each candidate under each test, on each model or whole reference set."""
    views = [v for v in comparison.views if any(next(iter(r.views)) == v for r in comparison.runs)]
    columns = list(
        {str(m): m for v in views for m in decision_columns(comparison, v, brief=True)}.values()
    )
    named = {"candidate": True, "model": len(views) > 1, "test": len(comparison.tests) > 1}
    rows = [
        [word for word, shown in zip((name, view, test), named.values(), strict=True) if shown]
        + [number(cell.read(measure)) for measure in columns]
        + ["met" if all(comparison.meets(cell)) else "NOT MET"] * bool(comparison.requirements)
        for view in views
        for test in comparison.tests_of(view)
        for name, cell in comparison.cells(view, test).items()
    ]
    header = [key for key, shown in named.items() if shown]
    numbers = [label(measure, comparison.mass) for measure in columns]
    return Table(header + numbers + ["limits"] * bool(comparison.requirements), rows, len(header))


def statistics_table(comparison: Comparison, cell: Cell) -> Table:
    """One candidate on one model: the headline figure and its spread, then two shorter periods."""
    rows = []
    for name in cell.run.performance["statistic"].unique():
        whole, short, long = (comparison.measure(f"{name}:{p}") for p in ("all", "short", "long"))
        low, high = cell.read(whole, "p05"), cell.read(whole, "p95")
        spread = (
            "" if whole.statistic.share or math.isnan(low) else f"{number(low)} to {number(high)}"
        )
        figures = [number(cell.read(each)) for each in (whole, short, long)]
        rows.append([label(whole, comparison.mass), figures[0], spread, *figures[1:]])
    periods = map(comparison.yardsticks.periods.label, ("short", "long"))
    return Table(["statistic", "all seasons", "90% of replicates", *periods], rows)


def models_table(comparison: Comparison) -> Table:
    """One run's headline figures over all seasons, with a column for each model."""
    run = comparison.runs[0]
    rows = [
        [label(measure, comparison.mass)]
        + [number(Cell(run, om).read(measure)) for om in run.views.values()]
        for measure in map(comparison.measure, run.performance["statistic"].unique())
    ]
    return Table(["statistic", *run.views], rows)


def differences_table(comparison: Comparison, view: str) -> Table:
    """Each candidate less the leader, paired by replicate."""
    cells, best = comparison.cells(view), leader(comparison, view)
    names = ["mean_catch", "aav", comparison.stock_measure(view).name, "risk3"]
    rows = []
    for name, cell in cells.items():
        if name != best:
            fair = not any(comparison.mismatches(cell.run, cells[best].run))
            pairs = ((cell.by_replicate(each), cells[best].by_replicate(each)) for each in names)
            rows.append([name, *(_gap(*pair) if fair else "not comparable" for pair in pairs)])
    header = [label(comparison.measure(name), comparison.mass) for name in names]
    return Table([f"less {best}", *header], rows, text_columns=len(names) + 1)


def _gap(a: np.ndarray, b: np.ndarray) -> str:
    gap = paired(a, b)
    if math.isnan(gap.difference) or gap.difference == 0:
        return "none" if gap.difference == 0 else "n/a"
    sign, margin = "+" if gap.difference > 0 else "", gap.high - gap.difference
    text = f"{sign}{number(gap.difference)} ± {number(margin, 2)}"
    return (
        f"{text}, real"
        if gap.real
        else f"{text}, needs {number(gap.replicates_needed, 2)} replicates"
    )
