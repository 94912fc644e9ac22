"""The HTML report of a fit."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mse.conditioning.diagnostics import Diagnosis
from mse.fisheries.fishery import by_season
from mse.reporting.fit_figures import checks_figure, index_fit_figure, priors_figure, stock_figure
from mse.reporting.fit_notes import checks_table, fit_notes
from mse.reporting.page import inputs_table, render
from mse.reporting.style import data_uri
from mse.reporting.tables import estimates_table, settings_line


def fit_report(
    fits: Mapping[str, Mapping[str, Any]],
    diagnoses: Mapping[str, Diagnosis],
    inputs: Sequence[Mapping[str, str]],
    **page: Any,
) -> str:
    models = []
    for name, diagnosis in diagnoses.items():
        past = diagnosis.fitted.best()
        series = {
            key: (by_season(each.observed, past.years), past.expected_index(key)[:, 0], each.units)
            for key, each in past.fishery.indices.items()
            if key in past.points
        }
        models.append(
            {
                "name": name,
                "resolved": settings_line(fits[name]["resolved"]),
                "estimates": estimates_table(fits[name]),
                "fit": data_uri(index_fit_figure(np.array(past.years), series)),
                "stock": data_uri(stock_figure(past)),
                "checks": data_uri(checks_figure(diagnosis)),
                "verdict": " ".join(fit_notes(fits[name])),
                "verdicts": checks_table(fits[name]),
                "is_noisy": bool(diagnosis.fitted.problem.space.deviations),
                "priors": diagnosis.updates and data_uri(priors_figure(diagnosis.updates)),
            }
        )
    return render("fit.html", models=models, inputs=inputs_table(inputs), **page)
