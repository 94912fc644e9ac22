"""`mse.tune`: find the settings at which a procedure meets a goal."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from mse.api.report import REPORT_FILES, comparison_of, write_report
from mse.api.runner import open_runner
from mse.config.tuning import Task, compose_task
from mse.contracts.procedure import prepared
from mse.errors import warn_of
from mse.evaluation.comparison import Comparison
from mse.evaluation.search import Point, Search, Status, optimise, reach_target
from mse.fisheries.scale import Scale
from mse.output import FORMAT_VERSION, Location, output_folder, write
from mse.records import config_text, json_text
from mse.reporting.comparison_report import comparison_report
from mse.reporting.notes import all_warnings
from mse.reporting.risk_notes import OFTEN, share_of_seasons
from mse.reporting.tuning_notes import verdict
from mse.results.variables import Storage
from mse.trees import plain
from mse.user_code.loading import running_user_code

TUNING_FILES = ("tuning.json", "procedure.yaml", "config.yaml", *REPORT_FILES)
_LIKELY_EVALUATIONS = 10


@dataclass(frozen=True)
class Tuning:
    """The settings that come nearest to the goal."""

    status: Status
    value: float | dict[str, float]
    """One parameter's value, or several by name."""
    achieved: float
    statistic: str
    target: float | None
    values: dict[str, float]
    """By name, however many there are."""
    limits: list[dict[str, Any]]
    """Each limit, its statistic at these values, and the same on the fresh seed."""
    check: dict[str, float]
    """The statistic on a fresh seed: `seed`, `achieved` and `mc_error`."""
    evaluations: list[dict[str, float]]
    procedure: Any = field(repr=False)
    """The tuned procedure, for `run` and `advise`."""

    def __repr__(self) -> str:
        return " ".join(verdict(plain(self)))


@running_user_code()
def tune(
    *,
    om: Any = None,
    procedure: Any = None,
    out: Location | None = None,
    progress: bool = False,
    **settings: Any,
) -> Tuning:
    """Tune a procedure over one model or a weighted reference set.

    To a target: `parameter="alpha", statistic="final_depletion", target=0.6`. Or under limits:
    `parameter=["alpha", "inertia"], maximise="mean_catch", at_most={"risk3": 0.05}`. Other
    keywords are those of `run`. Files are written only if `out` names a folder.
    """
    task = compose_task({"om": om, "procedure": procedure, **settings})
    tuning, comparison = carry_out(task, out, progress)
    unmet = [] if tuning.status == "converged" else verdict(plain(tuning))[:1]
    warn_of(unmet + all_warnings(comparison))
    return tuning


def carry_out(task: Task, out: Location | None, progress: bool) -> tuple[Tuning, Comparison]:
    if out is None:
        return _tune(task, progress)
    with output_folder(out, TUNING_FILES) as folder:
        tuning, comparison = _tune(task, progress)
        _write(task, tuning, comparison, folder)
    return tuning, comparison


def _tune(task: Task, progress: bool) -> tuple[Tuning, Comparison]:
    study, goal, limits = task.study, task.study.goal, task.study.judging.requirements
    if study.storage.keep:  # whether the TAC can be caught is always judged
        study = replace(study, storage=Storage(keep=(*study.storage.keep, "shortfall")))
    measures, sign = [task.measure, *(each.measure for each in limits)], -1 if goal.maximise else 1
    readings: dict[Point, list[float]] = {}
    with open_runner(study, _LIKELY_EVALUATIONS * study.size, progress, certain=False) as runner:

        def evaluate(point: Point) -> list[float]:
            results = runner.simulate(replace(study, procedure=task.procedure_at(point)))
            first, *others = readings[point] = [measure.value(results) for measure in measures]
            return [sign * first, *(each.excess(v) for each, v in zip(limits, others, strict=True))]

        search = Search(task.axes, evaluate, goal.evaluations)
        if goal.target is None:
            best, status = optimise(search)
        else:
            grain = 1 / study.futures.replicates if task.measure.statistic.share else 1e-9
            tolerance = goal.tolerance or max(1e-3 * abs(goal.target), grain * 0.501)
            best, status = reach_target(search, goal.target, tolerance)
            if any(excess > 0 for excess in search.tried[best][1:]):
                status = "infeasible"

        # With `auto` settled, so that the rule does not drift as the fishery's data grow.
        fixed = prepared(task.procedure_at(best).value, study.models.fishery.value)
        scale = Scale.of(study.models.fishery.value)
        vars(fixed)["_tuned_on_"] = plain(scale)  # so that `Tuning.procedure` has it too
        tuned = replace(
            study.procedure, name=f"{study.procedure.name}_tuned", value=fixed, tuned_on=scale
        )
        fresh = replace(study.futures, seed=(study.futures.seed + 1) % 2**31)
        runs = [
            runner.simulate(replace(study, procedure=p, futures=fresh))
            for p in (tuned, study.procedure)
        ]

    comparison = comparison_of(runs, study.judging)
    capped = share_of_seasons(comparison.runs[0], "capped")
    if status == "converged" and max(capped.values()) > OFTEN:
        status = "uncatchable"
    names = [axis.name for axis in task.axes]
    values = dict(zip(names, best, strict=True))
    checks = [{"achieved": m.value(runs[0]), "mc_error": m.error(runs[0])} for m in measures]
    tuning = Tuning(
        status=status,
        value=best[0] if len(best) == 1 else values,
        achieved=readings[best][0],
        statistic=str(task.measure),
        target=goal.target,
        values=values,
        limits=[
            {
                "limit": str(each),
                "achieved": at,
                "met": each.excess(at) <= 0,
                "check": {**check, "met": each.excess(check["achieved"]) <= 0},
            }
            for each, at, check in zip(limits, readings[best][1:], checks[1:], strict=True)
        ],
        check={"seed": fresh.seed, **checks[0]},
        evaluations=[
            dict(zip([*names, *map(str, measures)], [*point, *found], strict=True))
            for point, found in readings.items()
        ],
        procedure=tuned.value,
    )
    if search.spent:
        warn_of([f"The search stopped at evaluations={goal.evaluations}."])
    return tuning, comparison


def _write(task: Task, tuning: Tuning, comparison: Comparison, folder: Path) -> None:
    study, content = task.study, plain(tuning)
    tuned = replace(
        study.procedure,
        name=f"{study.procedure.name}_tuned",
        value=tuning.procedure,
        tuned_on=Scale.of(study.models.fishery.value),
    )
    limits = {"at_most": study.judging.at_most, "at_least": study.judging.at_least}
    write(folder / "config.yaml", config_text({**study.settings(), **plain(study.goal), **limits}))
    stored = {"format_version": FORMAT_VERSION, **tuned.settings()}
    if tuned.checksums:
        stored["checksums"] = {Path(file).name: each for file, each in tuned.checksums.items()}
    write(folder / "procedure.yaml", config_text(stored))
    write(folder / "tuning.json", json_text({"format_version": FORMAT_VERSION, **content}))
    write_report(comparison, comparison_report(comparison, tuning=content), study.judging, folder)
