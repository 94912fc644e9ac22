"""Figures that set candidates beside each other. Each keeps its colour and number."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from mse.errors import MseError
from mse.evaluation.comparison import Cell, Comparison
from mse.evaluation.measures import Measure
from mse.reporting.findings import frontier
from mse.reporting.performance_tables import label as measure_label
from mse.reporting.style import (
    GREY,
    INK,
    VERMILION,
    colours,
    label,
    literal,
    panels,
    shared_legend,
    tick,
)

_MARKERS = "osD^vP*Xhp"


def trade_off_figure(comparison: Comparison, view: str | None = None) -> Figure:
    """Catch against risk and against variability, with a line through those that none beats."""
    cells, catch = comparison.cells(view), comparison.measure("mean_catch")
    catches = {name: cell.read(catch) for name, cell in cells.items()}
    figure, all_axes = panels(2, height=3.9)
    for axes, name, title in zip(all_axes, ("risk3", "aav"), ("risk", "variability"), strict=True):
        cost = comparison.measure(name)
        costs = {candidate: cell.read(cost) for candidate, cell in cells.items()}
        best = frontier(catches, costs)
        axes.plot(
            [costs[c] for c in best], [catches[c] for c in best], color=GREY, label="frontier"
        )
        for candidate in cells:
            _numbered(axes, comparison, candidate, costs[candidate], catches[candidate])
        _limits(axes, comparison, cost, vertical=True)
        _limits(axes, comparison, catch, vertical=False)
        axes.margins(0.08)
        if not any(costs.values()):
            axes.set_xlim(-0.005, max(0.05, axes.get_xlim()[1]))
        label(
            axes,
            f"Catch against {title}",
            f"median of {measure_label(catch, comparison.mass)}",
            f"{name}: {cost.statistic.meaning}",
        )
    _legend(figure, comparison, list(cells))
    return figure


def intervals_figure(comparison: Comparison) -> Figure:
    """The main statistics for each candidate, with a line for each model."""
    views = [view for view in comparison.views if comparison.is_simulated(view)]
    return _dot_plots(comparison, {view: comparison.cells(view) for view in views}, views[0])


def robustness_figure(comparison: Comparison, view: str | None = None) -> Figure:
    """The main statistics for each candidate, with a line for each robustness test."""
    view = view or comparison.views[0]
    groups = {test: comparison.cells(view, test) for test in comparison.tests_of(view)}
    return _dot_plots(comparison, groups, view)


def kobe_figure(comparison: Comparison, view: str | None = None) -> Figure:
    """Each candidate's median path through B/BMSY and F/FMSY, and where its replicates end."""
    cells, colour = comparison.cells(view), colours(comparison.candidates)
    if not has_msy(comparison, view):
        raise MseError("A Kobe plot needs MSY, and these models have none.")
    figure, (axes,) = panels(1, height=4.2)
    for name, cell in cells.items():
        b, f = cell.sample("b_bmsy"), cell.sample("f_fmsy")
        shown = 300 // len(cells)
        axes.plot(b[:shown, -1], f[:shown, -1], ".", color=colour[name], ms=4, alpha=0.4)
        path = np.median(b, axis=0), np.median(f, axis=0)
        axes.plot(*path, color=colour[name], linewidth=1.5)
        axes.plot(
            path[0][0], path[1][0], "s", color=INK, markersize=4, label="first managed season"
        )
        _numbered(axes, comparison, name, path[0][-1], path[1][-1])
    right, top = max(axes.get_xlim()[1], 1.6), min(max(axes.get_ylim()[1], 1.4), 5)
    for x, y, shade in (((1, right), (0, 1), "#d6f3e9"), ((0, 1), (1, top), "#fadfd0")):
        axes.fill_between(x, *y, color=shade, zorder=0)
    axes.axhline(1, color=GREY, linewidth=0.8)
    axes.axvline(1, color=GREY, linewidth=0.8)
    axes.set(xlim=(0, right), ylim=(0, top))
    label(axes, "Kobe plot", "harvest rate / that at MSY", "spawning biomass / that at MSY")
    _legend(figure, comparison, list(cells))
    return figure


def has_msy(comparison: Comparison, view: str | None) -> bool:
    pgk = comparison.measure("pgk")
    return all(np.isfinite(cell.read(pgk)) for cell in comparison.cells(view).values())


def swept_parameters(comparison: Comparison, view: str | None = None) -> list[str]:
    """The procedures' numeric settings that take more than one value."""
    values: dict[str, set[float]] = {}
    for cell in comparison.cells(view).values():
        for key, value in cell.run.varied.items():
            if type(value) in (int, float):
                values.setdefault(key, set()).add(value)
    return [key for key, found in values.items() if len(found) > 1]


def parameter_figure(comparison: Comparison, parameter: str, view: str | None = None) -> Figure:
    """The main statistics against a swept setting, joined where all else is the same."""
    lines: dict[str, list[tuple[float, str, Cell]]] = {}
    for name, cell in comparison.cells(view).items():
        if type(value := cell.run.varied.get(parameter)) in (int, float):
            rest = " ".join(
                word
                for word in name.split()
                if not word.startswith(f"{parameter.removeprefix('limits.')}=")
            )
            lines.setdefault(rest, []).append((cell.run.varied[parameter], name, cell))
    if not lines:
        raise MseError(f"These runs do not differ in a number called {parameter}.")
    figure, all_axes = panels(4, height=2.7)
    for axes, measure in zip(all_axes, _main(comparison, view), strict=True):
        for points in (sorted(each, key=lambda point: point[0]) for each in lines.values()):
            x = [point[0] for point in points]
            axes.plot(x, [cell.read(measure) for *_, cell in points], color=GREY, linewidth=1)
            if len(lines) == 1:
                low, high = zip(*(_interval(cell, measure) for *_, cell in points), strict=True)
                axes.fill_between(x, low, high, color=GREY, alpha=0.15, linewidth=0)
            for value, name, cell in points:
                _numbered(axes, comparison, name, value, cell.read(measure))
        _limits(axes, comparison, measure, vertical=False)
        axes.margins(0.07, 0.12)
        label(axes, measure.name, measure_label(measure, comparison.mass), parameter)
    return figure


def convergence_figure(comparison: Comparison, view: str | None = None) -> Figure:
    """Running means as replicates are added. A flat end means that there are enough."""
    figure, all_axes = panels(3, columns=3, height=2.8)
    catch, _, stock, risk = _main(comparison, view)
    for axes, measure in zip(all_axes, (catch, stock, risk), strict=True):
        for name, cell in comparison.cells(view).items():
            values = cell.by_replicate(measure.name)
            counts = np.unique(np.linspace(min(10, values.size), values.size, 120).astype(int))
            running = np.cumsum(values)[counts - 1] / counts
            axes.plot(counts, running, color=colours(comparison.candidates)[name], linewidth=1.2)
        axes.xaxis.set_major_formatter(FuncFormatter(tick))
        axes.locator_params(axis="x", nbins=4, integer=True)
        axes.set_ylim(bottom=max(axes.get_ylim()[0], 0))
        label(
            axes, measure.name, f"mean of {measure_label(measure, comparison.mass)}", "Replicates"
        )
    return figure


def _main(comparison: Comparison, view: str | None) -> list[Measure]:
    catch, aav, risk = map(comparison.measure, ("mean_catch", "aav", "risk3"))
    return [catch, aav, comparison.stock_measure(view), risk]


def _interval(cell: Cell, measure: Measure) -> tuple[float, float]:
    """90% of replicates, or for a share the 90% Monte Carlo interval of its mean."""
    if not measure.statistic.share:
        return cell.read(measure, "p05"), cell.read(measure, "p95")
    margin = 1.645 * cell.read(measure, "mc_error")
    return max(cell.read(measure) - margin, 0), min(cell.read(measure) + margin, 1)


def _dot_plots(
    comparison: Comparison, groups: Mapping[str, Mapping[str, Cell]], view: str
) -> Figure:
    names = [
        name for name in comparison.candidates if any(name in cells for cells in groups.values())
    ]
    height = 1.2 + len(names) * max(0.24, 0.1 * len(groups) + 0.08) + 0.3 * (len(names) < 3)
    figure, all_axes = panels(4, columns=4, height=height, left=0.25, gap=0.15)
    colour, offsets = colours(comparison.candidates), np.linspace(-0.5, 0.5, len(groups) + 2)[1:-1]
    for axes, measure in zip(all_axes, _main(comparison, view), strict=True):
        for place, (group, cells) in enumerate(groups.items()):
            rows = [names.index(name) + offsets[place] for name in cells]
            shades, marker = [colour[name] for name in cells], _MARKERS[place % len(_MARKERS)]
            low, high = zip(*(_interval(cell, measure) for cell in cells.values()), strict=True)
            axes.hlines(rows, low, high, colors=shades, linewidth=1.3)
            values = [cell.read(measure) for cell in cells.values()]
            axes.scatter(
                values,
                rows,
                s=22,
                c=shades,
                marker=marker,
                edgecolors=INK,
                linewidths=0.4,
                zorder=3,
            )
            if axes is all_axes[0]:
                axes.plot([], [], marker, color=INK, markersize=5, label=literal(group))
        _limits(axes, comparison, measure, vertical=True)
        labelled = names if axes is all_axes[0] else []
        axes.set_yticks(range(len(labelled)), [_entry(comparison, name) for name in labelled])
        axes.set_ylim(len(names) - 0.5, -0.5)
        axes.grid(visible=False, axis="y")
        axes.grid(axis="x", color="#e5e7eb")
        axes.xaxis.set_major_formatter(FuncFormatter(tick))
        axes.locator_params(axis="x", nbins=3)
        label(
            axes,
            measure.name,
            "",
            comparison.mass
            if measure.statistic.mass
            else "share"
            if measure.statistic.share
            else "ratio",
        )
    handles, labels = all_axes[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="lower center", ncols=5, frameon=False, fontsize=8)
    return figure


def _entry(comparison: Comparison, name: str) -> str:
    """A candidate's number and name. A long name keeps its end, where what was varied stands."""
    return literal(
        f"{comparison.candidates.index(name) + 1}. {name if len(name) < 34 else '…' + name[-31:]}"
    )


def _numbered(axes: Axes, comparison: Comparison, name: str, x: float, y: float) -> None:
    colour = colours(comparison.candidates)[name]
    axes.plot(
        x,
        y,
        "o",
        markersize=13,
        color="white",
        markeredgecolor=colour,
        markeredgewidth=2.5,
        zorder=4,
    )
    if np.isfinite([x, y]).all():
        number = str(comparison.candidates.index(name) + 1)
        axes.text(x, y, number, fontsize=7, ha="center", va="center_baseline", color=INK, zorder=4)


def _limits(axes: Axes, comparison: Comparison, measure: Measure, vertical: bool) -> None:
    for limit in comparison.requirements:
        if str(limit.measure) == str(measure):
            line = axes.axvline if vertical else axes.axhline
            line(limit.level, color=VERMILION, linestyle="--", linewidth=1, label="your limit")


def _legend(figure: Figure, comparison: Comparison, names: Sequence[str]) -> None:
    """Names fit only for a few. The decision table is the key to the numbers of more."""
    axes, colour = figure.axes[0], colours(comparison.candidates)
    for name in names if len(names) <= 6 else ():
        axes.plot([], [], "o", color=colour[name], label=_entry(comparison, name))
    shared_legend(figure, columns=4)
