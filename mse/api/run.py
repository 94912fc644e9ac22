"""`mse.run`: test a procedure on an operating model or a reference set."""

import hashlib
import json
import warnings
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mse.api.records import config_text, settled, versions
from mse.config.study import Study, compose_study
from mse.config.tree import plain
from mse.errors import MseWarning
from mse.evaluation.summary import performance
from mse.output import FORMAT_VERSION, Location, output_folder, write
from mse.reporting.notes import run_warnings
from mse.reporting.run_report import run_report
from mse.reporting.tables import csv_text
from mse.reporting.terminal import progress_bar
from mse.simulation.assessment import assess_set
from mse.simulation.conditioning import condition
from mse.simulation.engine import run_trials
from mse.simulation.loop import Trial
from mse.simulation.store import RESULTS_FILE, record, save

RUN_FILES = (RESULTS_FILE, "performance.csv", "report.html", "config.yaml")


def run(
    *,
    om: Any = None,
    procedure: Any = None,
    out: Location | None = None,
    progress: bool = False,
    **settings: Any,
) -> xr.Dataset:
    """Simulate a procedure's futures, and return the results.

    `om` and `procedure` are each a name, a YAML file's path, a mapping such as
    `{"based_on": "omp2007", "alpha": 14}`, or an object. A procedure may also be a function from
    `Observations` to each replicate's TAC. Other keywords are the settings of `mse run`:
    `replicates=1000, years=20, seed=1, observation={"autocorrelation": 0.5}`.

    Files are written only if `out` names a folder. A mistake raises `MseError`. Doubts about a
    fit, and failures of the rule, are raised as `MseWarning` and kept in the results.
    """
    study = compose_study({"om": om, "procedure": procedure, **settings})
    if out is None:
        results = simulate_study(study, progress)
    else:
        with output_folder(out, RUN_FILES) as folder:
            results = simulate_study(study, progress)
            write_run(results, folder)
    for message in run_warnings(results):
        warnings.warn(message, MseWarning, stacklevel=2)
    return results


def simulate_study(study: Study, progress: bool) -> xr.Dataset:
    models, futures = study.models, study.futures
    fishery = models.fishery.value
    procedure = study.procedure.value.prepare(fishery)
    with progress_bar(len(models.members) * futures.replicates, progress) as advance:
        fits = {member.name: condition(member.value, fishery) for member in models.members}
        for name, fit in fits.items():
            fit.require(procedure.needs(), name)
        trials = {
            n: Trial(fit, procedure, study.robustness.value, futures) for n, fit in fits.items()
        }
        results, failures = run_trials(
            trials, models.weights, study.procedure.name, study.machine, advance
        )
    records = {
        "settings": study.settings(),
        "resolved": settled(study.procedure.value, procedure, "procedure."),
        "inputs": study.inputs(),
        "fits": assess_set(fits),
        "doubts": [f"{study.procedure.name}: {doubt}" for doubt in procedure.doubts(fishery)],
        "caveats": models.caveats(),
        "failures": failures,
        "checksums": {"fishery": hashlib.sha256(_json(fishery).encode()).hexdigest()},
        "versions": versions(),
    }
    results.attrs = {
        "title": study.title,
        "format_version": np.int32(FORMAT_VERSION),  # R has no 64-bit integers
        "seed": np.int32(futures.seed),
        **{name: _json(content) for name, content in records.items()},
    }
    return results


def write_run(results: xr.Dataset, folder: Path) -> pd.DataFrame:
    """Write a run's files, and return its performance table."""
    config = config_text(record(results, "settings"))
    write(folder / "config.yaml", config)
    write(folder / RESULTS_FILE, partial(save, results))
    table = performance(results)
    write(folder / "performance.csv", csv_text(table))
    write(folder / "report.html", run_report(results, table, config))
    return table


def _json(content: object) -> str:
    return json.dumps(plain(content))
