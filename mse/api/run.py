"""`mse.run`: test a procedure on an operating model or a reference set."""

import hashlib
import json
import platform
import warnings
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr
import yaml

from mse.config.study import Study, compose_study
from mse.config.tree import leaves, plain
from mse.errors import MseWarning
from mse.evaluation.summary import performance
from mse.output import Location, output_folder, write
from mse.reporting.notes import run_warnings
from mse.reporting.run_report import run_report
from mse.reporting.tables import csv_text
from mse.reporting.terminal import progress_bar
from mse.simulation.assessment import assess
from mse.simulation.conditioning import condition
from mse.simulation.engine import run_trials
from mse.simulation.loop import Trial
from mse.simulation.store import FORMAT_VERSION, RESULTS_FILE, record, save

RUN_FILES = (RESULTS_FILE, "performance.csv", "report.html", "config.yaml")
_LIBRARIES = ("fishery-mse", "numpy", "scipy", "xarray", "dask")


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
    models, run = study.models, study.run
    fishery = models.fishery.value
    procedure = study.procedure.value.prepare(fishery)
    years = range(fishery.next_year, fishery.next_year + run.years)
    with progress_bar(len(models.members) * run.replicates, progress) as advance:
        trials = {
            m.name: Trial(condition(m.value, fishery), procedure, run.observation, years, run.seed)
            for m in models.members
        }
        results, failures = run_trials(
            trials, models.weights, study.procedure.name, run.replicates, study.machine, advance
        )
    settings = study.settings()
    records = {
        "settings": settings,
        "resolved": _settled(study.procedure.value, procedure, "procedure."),
        "inputs": study.inputs(),
        "fits": {name: assess(trial.model) for name, trial in trials.items()},
        "failures": failures,
        "checksums": {"fishery": hashlib.sha256(_json(fishery).encode()).hexdigest()},
        "versions": {"python": platform.python_version(), **{p: version(p) for p in _LIBRARIES}},
    }
    results.attrs = {
        "title": f"{study.procedure.name} on {models.name}",
        "format_version": FORMAT_VERSION,
        "seed": run.seed,
        **{name: _json(content) for name, content in records.items()},
    }
    return results


def write_run(results: xr.Dataset, folder: Path) -> pd.DataFrame:
    """Write a run's files, and return its performance table."""
    settings = _with_numbered_seasons(record(results, "settings"))
    config = yaml.safe_dump(settings, sort_keys=False, allow_unicode=True)
    write(folder / "config.yaml", config)
    write(folder / RESULTS_FILE, partial(save, results))
    table = performance(results)
    write(folder / "performance.csv", csv_text(table))
    write(folder / "report.html", run_report(results, table, config))
    return table


def _settled(given: object, prepared: object, prefix: str) -> dict[str, Any]:
    """What `prepare` worked out from the data."""
    before = dict(leaves(plain(given), prefix))
    return {k: v for k, v in leaves(plain(prepared), prefix) if before.get(k) != v}


def _json(content: object) -> str:
    return json.dumps(plain(content))


def _with_numbered_seasons(tree: Any) -> Any:
    """JSON makes every key text."""
    if not isinstance(tree, dict):
        return tree
    return {int(k) if k.isdecimal() else k: _with_numbered_seasons(v) for k, v in tree.items()}
