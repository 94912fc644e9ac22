"""The one HTML report of runs, whether of one candidate or of many."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from matplotlib.figure import Figure

from mse.evaluation.comparison import BASE_CASE, MOST_DRAWN, Cell, Comparison
from mse.evaluation.summary import POOLED
from mse.output import safe_name
from mse.records import config_text
from mse.reporting import comparison_figures as figures
from mse.reporting import notes
from mse.reporting import performance_tables as tables
from mse.reporting.findings import findings, leader
from mse.reporting.fit_figures import index_fit_figure
from mse.reporting.page import inputs_table, render
from mse.reporting.risk_notes import risk_level, yardsticks_line
from mse.reporting.style import INK, VERMILION, Picture, colours, label, panels
from mse.reporting.tables import Table, estimates_table, number
from mse.reporting.trajectories import trajectories_figure
from mse.reporting.tuning_notes import verdict
from mse.results.store import record

_MOST_TRAJECTORIES = 24  # rows over all the views, since each takes a tenth of a second to draw


@dataclass
class Page:
    html: str = ""
    figures: dict[str, Picture] = field(default_factory=dict)
    """By the name of the file that each is saved in."""

    def show(self, name: str, figure: Figure) -> str:
        """Keep a figure, and give its address in the page."""
        name = safe_name(name)
        picture = self.figures[f"{name}_{len(self.figures)}" if name in self.figures else name] = (
            Picture(figure)
        )
        return picture.uri


def comparison_report(
    comparison: Comparison, failed_jobs: Sequence[str] = (), tuning: Mapping[str, Any] | None = None
) -> Page:
    page, first = Page(), comparison.runs[0]
    several = len(comparison.candidates) * len(comparison.views) > 1 and comparison.has_the_basics
    page.html = render(
        "comparison.html",
        title=notes.title(comparison),
        size=notes.size(comparison),
        origins=notes.origins_count(comparison),
        warnings=[*failed_jobs, *notes.foremost(comparison)],
        yardsticks=yardsticks_line(comparison),
        risk_level=risk_level(comparison),
        failures=list(notes.failures(comparison)),
        doubts=notes.doubts(comparison),
        caveats=[],
        model_notes=notes.gathered(comparison, "caveats"),
        tuning=tuning
        and {"verdict": verdict(tuning), "figure": page.show("tuning", _search_figure(tuning))},
        views=[_view(comparison, view, page) for view in comparison.views],
        intervals=page.show("intervals", figures.intervals_figure(comparison)) if several else None,
        most_drawn=MOST_DRAWN if first.results.sizes["replicate"] > MOST_DRAWN else None,
        inputs=inputs_table(notes.gathered(comparison, "inputs")),
        resolved=notes.resolved(comparison),
        settings={
            f"{run.candidate}, {run.settings['om']['name']}, {run.test}": config_text(run.settings)
            for run in comparison.runs
        },
        glossary=Table(
            ["statistic", "meaning"],
            [
                [n, s.meaning]
                for n, s in comparison.statistics.items()
                if any(s.applies_to(run.results) for run in comparison.runs)
            ],
            2,
        ),
        versions=record(first.results, "versions"),
        number=number,
    )
    return page


def _view(comparison: Comparison, view: str, page: Page) -> dict[str, Any]:
    cells, columns = comparison.cells(view), tables.decision_columns(comparison, view)
    colour, test = colours(comparison.candidates), comparison.tests_of(view)[0]
    content: dict[str, Any] = {
        "name": view,
        "test": None if test == BASE_CASE else test,
        "findings": findings(comparison, view),
        "columns": [(tables.label(m, comparison.mass), m.statistic.meaning) for m in columns],
        "has_limits": bool(comparison.requirements),
        "rows": [
            {
                "number": comparison.candidates.index(name) + 1,
                "name": name,
                "colour": colour[name],
                "entries": entries,
                "met": all(comparison.meets(cells[name])),
            }
            for name, entries in tables.decision_rows(comparison, view, columns).items()
        ],
        "statistics": {name: tables.statistics_table(comparison, c) for name, c in cells.items()},
        "worst_case": not comparison.is_simulated(view),
        "simulated": comparison.is_simulated(view) and comparison.has_the_basics,
    }
    return content | (_figures(comparison, view, page) if content["simulated"] else {})


def _figures(comparison: Comparison, view: str, page: Page) -> dict[str, Any]:
    def show(name: str, figure: Figure) -> str:
        return page.show(name if len(comparison.views) == 1 else f"{name}_{view}", figure)

    cells, shown = comparison.cells(view), _drawn_through_time(comparison, view)
    cell, several = next(iter(cells.values())), len(cells) > 1
    fit = None if cell.om == POOLED else record(cell.run.results, "fits")[cell.om]
    return {
        "trade_off": several and show("trade_off", figures.trade_off_figure(comparison, view)),
        "differences": several and tables.differences_table(comparison, view),
        "parameters": [
            show(f"against_{name}", figures.parameter_figure(comparison, name, view))
            for name in figures.swept_parameters(comparison, view)
        ],
        "trajectories": show("trajectories", trajectories_figure(comparison, view, shown)),
        "left_out": len(cells) - len(shown),
        "kobe": figures.has_msy(comparison, view)
        and show("kobe", figures.kobe_figure(comparison, view)),
        "robustness": len(comparison.tests_of(view)) > 1
        and show("robustness", figures.robustness_figure(comparison, view)),
        "convergence": show("convergence", figures.convergence_figure(comparison, view)),
        "fit": fit and show("fit", _fit_figure(cell, fit)),
        "estimates": fit and estimates_table(fit),
    }


def _drawn_through_time(comparison: Comparison, view: str) -> list[str]:
    """All the candidates, or if they are many, the leader and others spread from first to last."""
    names = list(comparison.cells(view))
    room = max(_MOST_TRAJECTORIES // sum(map(comparison.is_simulated, comparison.views)), 4)
    if len(names) <= room:
        return names
    spread = {names[round(i * (len(names) - 1) / (room - 2))] for i in range(room - 1)}
    return [name for name in names if name in spread | {leader(comparison, view)}]


def _fit_figure(cell: Cell, fit: Mapping[str, Any]) -> Figure:
    results = cell.run.results.sel(om=cell.om)
    series = {
        name: (one["history_index"].values, one["fitted_index"].values, one["series_units"].item())
        for name in results["series"].values
        if name in fit["nll_components"]
        for one in [results.sel(series=name)]
    }
    return index_fit_figure(results["history_year"].values, series)


def _search_figure(tuning: Mapping[str, Any]) -> Figure:
    statistic, (figure, all_axes) = tuning["statistic"], panels(len(tuning["values"]), height=2.9)
    for axes, (name, value) in zip(all_axes, tuning["values"].items(), strict=True):
        tried = [[each[key] for each in tuning["evaluations"]] for key in (name, statistic)]
        axes.plot(*tried, "o", color=INK, markersize=3)
        axes.plot(value, tuning["achieved"], "o", color=VERMILION, markersize=11, fillstyle="none")
        if tuning["target"] is not None:
            axes.axhline(tuning["target"], color=VERMILION, linestyle="--", linewidth=1)
        if min(tried[0]) > 0 and max(tried[0]) > 30 * min(tried[0]):
            axes.set_xscale("log")
        label(axes, "Values tried", statistic, name)
    return figure
