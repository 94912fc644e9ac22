"""The HTML report of one run."""

from collections.abc import Collection
from dataclasses import replace

import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from mse.evaluation.statistics import STATISTICS
from mse.reporting import notes
from mse.reporting.fit_figures import index_fit_figure
from mse.reporting.page import inputs_table, render
from mse.reporting.performance_tables import models_table, statistics_table
from mse.reporting.style import data_uri
from mse.reporting.tables import Table, estimates_table, settings_line
from mse.reporting.trajectories import trajectories_figure
from mse.simulation.store import record


def run_report(results: xr.Dataset, performance: pd.DataFrame, settings: str) -> str:
    mass, fits = results["catch"].attrs["units"], record(results, "fits")
    models = []
    for om in results["om"].values:
        one = results.sel(om=om).isel(procedure=0)
        models.append(
            {
                "name": om,
                "weight": float(one["weight"]),
                "statistics": _explained(statistics_table(performance, om, mass)),
                "trajectories": data_uri(trajectories_figure(one)),
                "fit": data_uri(_fit_figure(one, fits[om]["nll_components"])),
                "estimates": estimates_table(fits[om]),
            }
        )
    return render(
        "run.html",
        title=results.attrs["title"],
        size=notes.run_size(results),
        warnings=notes.run_warnings(results),
        caveats=record(results, "caveats"),
        resolved=settings_line(record(results, "resolved")),
        origins=notes.origins_count(results),
        overview=models_table(performance, mass),
        models=models,
        inputs=inputs_table(record(results, "inputs")),
        settings=settings,
        versions=record(results, "versions"),
    )


def _fit_figure(results: xr.Dataset, fitted: Collection[str]) -> Figure:
    series = {
        name: (one["history_index"].values, one["fitted_index"].values, one["series_units"].item())
        for name in results["series"].values
        if name in fitted
        for one in [results.sel(series=name)]
    }
    return index_fit_figure(results["history_year"].values, series)


def _explained(table: Table) -> Table:
    """With each statistic's meaning beside its name."""
    rows = [[name, STATISTICS[name.split()[0]].meaning, *values] for name, *values in table.rows]
    header = [table.header[0], "meaning", *table.header[1:]]
    return replace(table, header=header, rows=rows, text_columns=2)
