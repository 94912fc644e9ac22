"""`mse.run` and `mse.sweep`: test procedures on operating models."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import xarray as xr

from mse.api.report import REPORT_FILES, comparison_of, write_report
from mse.api.resume import run_folder
from mse.api.runner import Runner, open_runner
from mse.config.gather import gather
from mse.config.study import compose_study
from mse.config.sweep import Job, plan_jobs
from mse.errors import MseError, warn_of
from mse.evaluation.comparison import Comparison
from mse.evaluation.naming import spelled
from mse.execution.engine import require_room
from mse.output import Location, WriteError, safe_name, write
from mse.records import config_text
from mse.reporting.comparison_report import comparison_report
from mse.reporting.notes import all_warnings
from mse.reporting.tables import csv_text
from mse.results.store import RESULTS_FILE, is_whole, load
from mse.results.variables import KEEPABLE, VARIABLES, kept
from mse.trees import plain
from mse.user_code.blame import blame, no_exit, summary
from mse.user_code.loading import running_user_code

RUN_FILES = (RESULTS_FILE, "config.yaml", *REPORT_FILES)


@dataclass(frozen=True)
class Outcome:
    comparison: Comparison
    failed_jobs: list[str]

    @property
    def warnings(self) -> list[str]:
        return self.failed_jobs + all_warnings(self.comparison)


@running_user_code()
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

    Files are written only if `out` names a folder. The results are then read from it when used,
    so they need not fit in memory, and a run that was stopped carries on there.

    A mistake raises `MseError`. Doubts about a fit, and failures of the rule, are raised as
    `MseWarning` and kept in the results.
    """
    job = Job(compose_study({"om": om, "procedure": procedure, **settings}), {})
    return _warned(run_jobs([job], out, progress))[0]


@running_user_code()
def sweep(
    over: Mapping[str, Sequence[Any]] | None = None,
    *,
    out: Location | None = None,
    progress: bool = False,
    **settings: Any,
) -> list[xr.Dataset]:
    """Run every combination of the values in `over`, such as `{"procedure.alpha": [10, 14, 18]}`.

    Other keywords are those of `run`. The jobs share their futures, workers and conditioning. One
    that fails is left out, with a warning. `report` and `performance` take the list as it is.
    With an `experiment=` that sweeps, `over` may be left out.
    """
    return _warned(run_jobs(plan_jobs(gather(settings, over or {})), out, progress))


def run_jobs(jobs: Sequence[Job], out: Location | None, progress: bool) -> Outcome:
    """A single run is one job with nothing swept."""
    if out is None:
        return _simulate(jobs, None, progress)[0]
    with run_folder(out, jobs, RUN_FILES) as folder:
        require_room(folder, _room_needed(jobs) if not any(folder.glob("**/*.n[cp]*")) else 0)
        outcome, folders = _simulate(jobs, folder, progress)
        for each, own in zip(outcome.comparison.runs, folders, strict=True):
            write(folder / own / "performance.csv", csv_text(each.performance))
        page = comparison_report(outcome.comparison, outcome.failed_jobs)
        write_report(outcome.comparison, page, jobs[0].study.judging, folder)
    for each in outcome.comparison.runs:
        each.results.close()
    return outcome


def _room_needed(jobs: Sequence[Job]) -> float:
    """The least that the future alone takes, known before any model is fitted."""
    sizes = []
    for study in (job.study for job in jobs):
        stored = [
            name
            for name in KEEPABLE
            if kept(name, study.storage.keep) and not VARIABLES[name].optional
        ]
        sizes.append(8.0 * study.size * study.futures.years * len(stored))
    return sum(sizes) + max(sizes)


def _simulate(
    jobs: Sequence[Job], folder: Path | None, progress: bool
) -> tuple[Outcome, list[str]]:
    """With the folder of each finished job, within that of the whole."""
    is_sweep = len(jobs) > 1 or bool(jobs[0].swept)
    finished, failed = {}, []
    with open_runner(jobs[0].study, sum(job.study.size for job in jobs), progress) as runner:
        for number, job in enumerate(jobs):
            label = spelled(plain(job.swept))
            name = safe_name(f"{number:0{len(str(len(jobs) - 1))}}_{label}") if is_sweep else ""
            try:
                with no_exit():
                    finished[name] = _one_job(runner, job, folder and folder / name)
            except Exception as error:
                if not is_sweep or isinstance(error, WriteError):
                    raise
                cause = error if isinstance(error, MseError) else blame(error) or summary(error)
                failed.append(f"The job {label} failed, and is left out. {cause}")
        if not finished:
            raise MseError(f"Every job of the sweep failed. {failed[0]}")
    comparison = comparison_of(list(finished.values()), jobs[0].study.judging)
    return Outcome(comparison, failed), list(finished)


def _one_job(runner: Runner, job: Job, folder: Path | None) -> xr.Dataset:
    if folder is not None and is_whole(folder / RESULTS_FILE):  # from before the run was stopped
        runner.engine.advance(job.study.size)
        results = load(folder)
    else:
        results = runner.simulate(job.study, folder, job.swept)
    if folder is not None:
        write(folder / "config.yaml", config_text(job.study.settings()))
    return results


def _warned(outcome: Outcome) -> list[xr.Dataset]:
    warn_of(outcome.warnings)
    return [each.results for each in outcome.comparison.runs]
