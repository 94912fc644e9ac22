"""The sentences that open a report, computed from its decision table."""

import math
from collections.abc import Mapping

import numpy as np

from mse.evaluation.comparison import Cell, Comparison
from mse.evaluation.differences import paired
from mse.reporting.tables import number


def leader(comparison: Comparison, view: str | None = None) -> str:
    """The candidate with the highest catch among those that meet the limits, or among all."""
    cells, catch = comparison.cells(view), comparison.measure("mean_catch")
    return max(
        cells, key=lambda name: (all(comparison.meets(cells[name])), cells[name].read(catch))
    )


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
    if not comparison.has_the_basics:
        return ["Comparisons and figures need catch, biomass and depletion, which keep= left out."]
    view = view or comparison.views[0]
    cells, best = comparison.cells(view), leader(comparison, view)
    sentences = _on_limits(comparison, cells) if comparison.requirements else []
    passing = [name for name, cell in cells.items() if all(comparison.meets(cell))]
    among = " of those" if comparison.requirements and passing else ""
    opening = f"The highest catch{among} is that of {best}:" if len(cells) > 1 else f"{best} gives"
    sentences.append(f"{opening} {_sketch(comparison, cells[best])}.")

    risk, catch = comparison.measure("risk3"), comparison.measure("mean_catch")
    risks = {name: cell.read(risk) for name, cell in cells.items()}
    safest = min(cells, key=lambda name: (risks[name], -cells[name].read(catch)))
    if risks[safest] < risks[best]:
        sentences.append(
            f"The lowest risk is that of {safest}: {_sketch(comparison, cells[safest])}."
        )
    elif len(cells) > 1 and not any(risks.values()):
        sentences.append(
            "No replicate of any candidate falls below the limit, so risk does not part them."
        )

    rivals = [name for name in passing or cells if name != best]
    if rivals and comparison.is_simulated(view) and not any(comparison.mismatches()):
        second = max(rivals, key=lambda name: cells[name].read(catch))
        sentences.append(_on_lead(best, second, cells[best], cells[second], comparison.mass))
    return sentences + _on_tests(comparison, view, best)


def _sketch(comparison: Comparison, cell: Cell) -> str:
    catch, aav, risk = (cell.read(comparison.measure(n)) for n in ("mean_catch", "aav", "risk3"))
    return (
        f"a median of {number(catch)} {comparison.mass} a season, changing by {aav:.1%} a year, "
        f"with {_chance(risk)} of being below the limit in the worst season"
    )


def _chance(risk: float) -> str:
    if risk == 0:
        return "no simulated chance"
    return "under a 0.1% chance" if risk < 0.001 else f"a {risk:.1%} chance"


def _on_limits(comparison: Comparison, cells: Mapping[str, Cell]) -> list[str]:
    limits = " and ".join(map(str, comparison.requirements))
    count = sum(all(comparison.meets(cell)) for cell in cells.values())
    if len(cells) == 1:
        return [f"The limits ({limits}) are {'met' if count else 'not met'}."]
    verb = "meet" if count > 1 else "meets"
    return [f"{count or 'None'} of {len(cells)} candidates {verb} the limits ({limits})."]


def _on_lead(first: str, second: str, best: Cell, other: Cell, mass: str) -> str:
    gap = paired(best.by_replicate("mean_catch"), other.by_replicate("mean_catch"))
    if gap.difference == 0:
        return f"{second} catches the same."
    lead = (
        f"Future by future, {first} catches {number(abs(gap.difference))} {mass} "
        f"{'more' if gap.difference > 0 else 'less'} than {second} on average"
    )
    if gap.real:
        return f"{lead}, which is beyond simulation noise."
    needed = "More" if math.isnan(gap.replicates_needed) else f"About {gap.replicates_needed:,.0f}"
    return f"{lead}, which may be simulation noise. {needed} replicates would settle it."


def _on_tests(comparison: Comparison, view: str, best: str) -> list[str]:
    risk = comparison.measure("risk3")
    tests = {test: comparison.cells(view, test).get(best) for test in comparison.tests_of(view)[1:]}
    cells = {test: cell for test, cell in tests.items() if cell is not None}
    if not cells:
        return []
    hardest = max(cells, key=lambda test: cells[test].read(risk))
    if not cells[hardest].read(risk) > 0:
        sentence = f"{best} stays above the limit in every robustness test."
    else:
        chance = cells[hardest].read(risk)
        sentence = f"For {best} the hardest test is {hardest}, where risk3 is {number(chance, 2)}."
    broken = [test for test, cell in cells.items() if not all(comparison.meets(cell))]
    return [sentence] + [f"It misses the limits under {', '.join(broken)}."] * bool(broken)
