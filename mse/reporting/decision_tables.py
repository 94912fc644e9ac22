"""The two tables that a committee decides by: candidates by statistic, and candidates by test."""

import math
from dataclasses import dataclass

import numpy as np

from mse.evaluation.comparison import BASE_CASE, Cell, Comparison
from mse.evaluation.measures import Measure
from mse.evaluation.summary import POOLED, WORST
from mse.reporting.findings import in_tests, passes
from mse.reporting.palette import colours
from mse.reporting.wording import heading, listed, reading, requirement

_ALIKE = 0.02  # a column whose values differ by less than this share is not shaded


@dataclass(frozen=True)
class Entry:
    text: str
    value: float = math.nan
    merit: float | None = None
    """From 0 for the worst in its column to 1 for the best. None if they are all alike."""
    met: bool | None = None
    """None where nothing is required."""


@dataclass(frozen=True)
class Row:
    number: int
    name: str
    colour: str
    entries: list[Entry]
    verdict: Entry | None


@dataclass(frozen=True)
class DecisionTable:
    caption: str
    headings: list[str]
    codes: list[str]
    """What files and settings call each column. They stand beneath the headings."""
    rows: list[Row]
    verdict_heading: str


def decision_columns(comparison: Comparison, view: str, brief: bool = False) -> list[Measure]:
    """The usual statistics that have something to show, those required, and the user's own."""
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


def decision_table(comparison: Comparison, view: str, brief: bool = False) -> DecisionTable:
    cells, columns = comparison.cells(view), decision_columns(comparison, view, brief)
    by_column = [_column(comparison, list(cells.values()), measure) for measure in columns]
    rows = [
        _row(comparison, view, name, [column[place] for column in by_column])
        for place, name in enumerate(cells)
    ]
    test = comparison.tests_of(view)[0]
    covers = (
        "the base case only, with no robustness test"
        if test == BASE_CASE
        else f"the test {test} only"
    )
    return DecisionTable(
        f"These figures cover {covers}, {_scope(comparison, view)}.",
        [heading(measure, comparison.mass) for measure in columns],
        list(map(str, columns)),
        rows,
        "Requirements",
    )


def tests_table(comparison: Comparison, view: str) -> DecisionTable | None:
    """None unless there are several tests. Without requirements it gives catch and risk."""
    if len(tests := comparison.tests_of(view)) == 1:
        return None
    measures = [each.measure for each in comparison.requirements]
    measures = measures or list(map(comparison.measure, ("mean_catch", "risk3")))

    def entry(cell: Cell | None) -> Entry:
        if cell is None:
            return Entry("not run")
        text = ", ".join(reading(each, cell.read(each), comparison.mass) for each in measures)
        if not comparison.requirements:
            return Entry(text, cell.read(measures[-1]))
        met = all(comparison.meets(cell))
        return Entry(f"{'met' if met else 'NOT MET'}: {text}", cell.read(measures[0]), met=met)

    names = [
        n for n in comparison.candidates if len(comparison.untried_tests(view, n)) < len(tests)
    ]
    rows = [
        _row(
            comparison,
            view,
            name,
            [entry(comparison.cells(view, t).get(name)) for t in tests],
            briefly=True,
        )
        for name in names
    ]
    what = "; then ".join(heading(each).lower() for each in measures)
    caption = f"Every test, {_scope(comparison, view)}. Each cell gives: {what}."
    return DecisionTable(
        caption,
        [test.replace("_", " ").capitalize() for test in tests],
        tests,
        rows,
        "Passes every test",
    )


def requirements_line(comparison: Comparison) -> str:
    each = "; ".join(requirement(one, comparison.mass).lower() for one in comparison.requirements)
    return f"The requirements are: {each}." if each else ""


def _scope(comparison: Comparison, view: str) -> str:
    cell = next(iter(comparison.cells(view).values()))
    results, name = cell.run.results, cell.run.settings["om"]["name"]
    models = {
        POOLED: f"the {results.sizes['om']} models of {name} together",
        WORST: f"whichever model of {name} is worst for each figure",
    }
    years = results["year"].values
    return (
        f"on {models.get(cell.om, f'the model {view}')}, over {results.sizes['replicate']:,} "
        f"simulated futures of {years[0]} to {years[-1]}"
    )


def _column(comparison: Comparison, cells: list[Cell], measure: Measure) -> list[Entry]:
    values = np.array([cell.read(measure) for cell in cells])
    defined = values[np.isfinite(values)]
    is_graded = (
        measure.statistic.better
        and defined.size
        and np.ptp(defined) > 1e-9 + _ALIKE * np.abs(defined).max()
    )
    required = [each for each in comparison.requirements if str(each.measure) == str(measure)]
    entries = []
    for value in values.tolist():
        merit = (
            (value - defined.min()) / np.ptp(defined)
            if is_graded and math.isfinite(value)
            else None
        )
        if merit is not None and measure.statistic.better == "lower":
            merit = 1 - merit
        met = all(each.excess(value) <= 0 for each in required) if required else None
        entries.append(Entry(reading(measure, value), value, merit, met))
    return entries


def _row(
    comparison: Comparison, view: str, name: str, entries: list[Entry], briefly: bool = False
) -> Row:
    run = next(run for run in comparison.runs if run.candidate == name)
    verdict = None
    if comparison.requirements:
        is_passed = passes(comparison, view, name)
        text = ("yes" if is_passed else "NO") if briefly else verdict_of(comparison, view, name)
        verdict = Entry(text, float(is_passed), met=is_passed)
    shown = f"{name} ({run.remark})" if run.remark else name
    colour = colours(comparison.candidates)[name]
    return Row(comparison.candidates.index(name) + 1, shown, colour, entries, verdict)


def verdict_of(comparison: Comparison, view: str, name: str) -> str:
    """It never says met without naming any test that was failed or left out."""
    failed, untried = comparison.failed_tests(view, name), comparison.untried_tests(view, name)
    if len(comparison.tests_of(view)) == 1:
        return "NOT MET" if failed else "met"
    if failed:
        return f"NOT MET {in_tests(failed)}"
    return f"not run under {listed(untried)}" if untried else "met in every test"
