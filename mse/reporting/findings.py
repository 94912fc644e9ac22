"""The lines that open a report, computed from its decision table."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from mse.evaluation.comparison import BASE_CASE, Cell, Comparison
from mse.evaluation.differences import paired
from mse.evaluation.summary import POOLED, WORST
from mse.reporting.wording import figure, listed, reading

_MOST_LINES = 6


def passes(comparison: Comparison, view: str, name: str) -> bool:
    """It was run under every test, and meets the requirements under each."""
    return not (comparison.failed_tests(view, name) or comparison.untried_tests(view, name))


def leader(comparison: Comparison, view: str | None = None) -> str:
    """The highest catch among those that pass every test, or else among those that fail fewest."""
    view = view or comparison.views[0]
    cells, catch = comparison.cells(view), comparison.measure("mean_catch")

    def merit(name: str) -> tuple[bool, bool, int, float]:
        failed = len(comparison.failed_tests(view, name))
        is_met = all(comparison.meets(cells[name]))
        return passes(comparison, view, name), is_met, -failed, cells[name].read(catch)

    return max(cells, key=merit)


def frontier(catch: Mapping[str, float], cost: Mapping[str, float]) -> list[str]:
    """The candidates that no other beats on one count without losing on the other, by cost."""
    points = {name: (cost[name], -catch[name]) for name in catch if np.isfinite(cost[name])}
    unbeaten = [
        name
        for name, own in points.items()
        if not any(p != own and p[0] <= own[0] and p[1] <= own[1] for p in points.values())
    ]
    return sorted(unbeaten, key=points.__getitem__)


def findings(comparison: Comparison, view: str | None = None) -> list[str]:
    """Short lines, the verdict first."""
    if not comparison.has_the_basics:
        return ["Comparisons and figures need catch, biomass and depletion, which keep= left out."]
    view = view or comparison.views[0]
    cells, best = comparison.cells(view), leader(comparison, view)
    lines = list(_on_requirements(comparison, view)) if comparison.requirements else []
    lines += [f"{name}: {cell.run.remark}." for name, cell in cells.items() if cell.run.remark]
    catch, aav, risk = map(comparison.measure, ("mean_catch", "aav", "risk3"))
    standing = {
        n: (all(comparison.meets(c)), len(comparison.failed_tests(view, n)))
        for n, c in cells.items()
    }
    rivals = [name for name in cells if name != best and standing[name] == standing[best]]
    among = (
        ""
        if len(rivals) == len(cells) - 1
        else " of those"
        if passes(comparison, view, best)
        else " of the nearest"
    )
    lines.append(
        f"{best} {f'has the highest catch{among}:' if rivals else 'gives'} "
        f"{reading(catch, cells[best].read(catch), comparison.mass)} a season, changing by "
        f"{reading(aav, cells[best].read(aav))} a year."
    )
    if rivals and comparison.is_simulated(view) and not any(comparison.mismatches()):
        second = max(rivals, key=lambda name: cells[name].read(catch))
        lines.append(_on_lead(second, cells[best], cells[second], comparison.mass))

    risks, test = (
        {name: cell.read(risk) for name, cell in cells.items()},
        comparison.tests_of(view)[0],
    )
    where = (
        f"{'In the' if test == BASE_CASE else 'Under'} {test}, "
        if len(comparison.tests) > 1
        else ""
    )
    safest = min(cells, key=lambda name: (risks[name], -cells[name].read(catch)))
    chance = f"the chance that the stock is below the danger level under {best}"
    if not any(risks.values()):
        lines.append(_sentence(f"{where}no future falls below the danger level."))
    elif not risks[best]:
        lines.append(_sentence(f"{where}no future under {best} falls below the danger level."))
    else:
        lines.append(_sentence(f"{where}{chance} peaks at {reading(risk, risks[best])}."))
    if risks[safest] < risks[best]:
        lines.append(f"The lowest such chance is that of {safest}: {reading(risk, risks[safest])}.")
    return lines + list(_on_tests(comparison, view, best))


def _sentence(text: str) -> str:
    return text[0].upper() + text[1:]


def in_tests(tests: Sequence[str]) -> str:
    """As in: in the base case and under creep."""
    others = [test for test in tests if test != BASE_CASE]
    parts = [
        "in the base case" if BASE_CASE in tests else "",
        f"under {listed(others, 6)}" if others else "",
    ]
    return " and ".join(filter(None, parts))


def _on_requirements(comparison: Comparison, view: str) -> Iterator[str]:
    cells, tests = comparison.cells(view), comparison.tests_of(view)
    passing = [name for name in cells if passes(comparison, view, name)]
    where = (
        " in every test" if len(tests) > 1 else "" if tests == [BASE_CASE] else f" under {tests[0]}"
    )
    if len(cells) == 1:
        yield f"The requirements are {'met' if passing else 'not met'}{where}."
    else:
        verb, names = (
            "meet" if len(passing) > 1 else "meets",
            f": {listed(passing)}" if passing else "",
        )
        count = f"{len(passing) or 'None'} of {len(cells)}"
        yield f"{count} candidates {verb} the requirements{where}{names}."
    failing: dict[str, list[str]] = {}
    for name in cells if len(tests) > 1 else ():
        if failed := comparison.failed_tests(view, name):
            failing.setdefault(in_tests(failed), []).append(name)
    for how, who in list(failing.items())[:_MOST_LINES]:
        yield f"{listed(who)} {'fail' if len(who) > 1 else 'fails'} {how}."
    run = next(iter(cells.values())).run
    for name in passing[:_MOST_LINES] if run.views[view] == POOLED else ():
        members = (each for each, om in run.views.items() if om not in (POOLED, WORST))
        if missed := {m: found for m in members if (found := comparison.failed_tests(m, name))}:
            how = in_tests(list(dict.fromkeys(test for each in missed.values() for test in each)))
            alone = listed(list(missed))
            yield f"{name} passes over the models together. On {alone} alone it fails {how}."


def _on_lead(second: str, best: Cell, other: Cell, mass: str) -> str:
    gap = paired(best.by_replicate("mean_catch"), other.by_replicate("mean_catch"))
    if gap.difference == 0:
        return f"{second} catches the same."
    way = "less" if gap.difference > 0 else "more"
    lead = f"Over all futures, {second} averages {figure(abs(gap.difference))} {mass} {way}"
    return f"{lead}, which {'is beyond' if gap.real else 'may be'} simulation noise."


def _on_tests(comparison: Comparison, view: str, best: str) -> Iterator[str]:
    risk = comparison.measure("risk3")
    tests = {test: comparison.cells(view, test).get(best) for test in comparison.tests_of(view)[1:]}
    if risks := {test: cell.read(risk) for test, cell in tests.items() if cell is not None}:
        hardest = max(risks, key=risks.__getitem__)
        if not risks[hardest] > 0:
            yield f"{best} stays above the danger level in every robustness test."
        else:
            chance = reading(risk, risks[hardest])
            yield f"For {best}, the chance of danger is highest under {hardest}: {chance}."
