"""The HTML report of one run."""

from dataclasses import replace

import pandas as pd
import xarray as xr

from mse.evaluation.statistics import STATISTICS
from mse.reporting import notes
from mse.reporting.page import estimates_table, inputs_table, render
from mse.reporting.style import data_uri
from mse.reporting.tables import Table, models_table, statistics_table
from mse.reporting.trajectories import index_fit_figure, trajectories_figure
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
                "fit": data_uri(index_fit_figure(one)),
                "estimates": estimates_table(fits[om]),
            }
        )
    return render(
        "run.html",
        title=results.attrs["title"],
        size=notes.run_size(results),
        warnings=notes.run_warnings(results),
        resolved=notes.resolved_settings(results),
        origins=notes.origins_count(results),
        overview=models_table(performance, mass),
        models=models,
        inputs=inputs_table(record(results, "inputs")),
        settings=settings,
        versions=record(results, "versions"),
    )


def _explained(table: Table) -> Table:
    """With each statistic's meaning beside its name."""
    rows = [
        [name, statistic.meaning, *values]
        for (name, *values), statistic in zip(table.rows, STATISTICS.values(), strict=True)
    ]
    header = [table.header[0], "meaning", *table.header[1:]]
    return replace(table, header=header, rows=rows, text_columns=2)
