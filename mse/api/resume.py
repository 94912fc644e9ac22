"""A run's folder while the run is unfinished, and what may carry on in it."""

import inspect
import json
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from types import CodeType
from typing import Any

from mse.config.entries import Entry
from mse.config.sweep import Job
from mse.errors import MseError
from mse.output import BLOCKS, UNFINISHED, Location, output_folder, write
from mse.records import versions
from mse.results.store import RESULTS_FILE
from mse.trees import leaves


@contextmanager
def run_folder(
    out: Location, jobs: Sequence[Job], files: Sequence[str], goal: Any = None
) -> Iterator[Path]:
    """A new folder, or one that the very same run left unfinished."""
    plan = Path(out).expanduser() / UNFINISHED
    wanted = json.loads(json.dumps([{**_identity(job), "goal": goal} for job in jobs]))
    with output_folder(out, files, resumes=True) as folder:
        if plan.exists():
            _refuse_changes(plan, wanted)
        elif earlier := next(folder.glob(f"[0-9]*/{RESULTS_FILE}"), None):
            raise MseError(
                f"'{folder}' already holds {earlier.parent.name}. Choose another folder."
            )
        else:
            _tidy(folder)  # blocks without a plan could be any run's
            write(plan, json.dumps(wanted))
        try:
            yield folder
        except BaseException as error:
            places = [folder, *folder.glob("[0-9]*/")]
            if any((p / RESULTS_FILE).exists() or _has_finished_parts(p) for p in places):
                error.add_note(
                    f"What is finished is kept. To carry on, repeat the command with out={folder}"
                )
            else:
                _tidy(folder)
            raise
        _tidy(folder)


def _has_finished_parts(folder: Path) -> bool:
    return any(each.suffix in (".npz", ".json") for each in folder.glob(f"{BLOCKS}/*"))


def _tidy(folder: Path) -> None:
    for place in (*folder.glob("[0-9]*/"), folder):
        is_another_run = place != folder and (place / UNFINISHED).exists()
        if (place / BLOCKS).is_dir() and not is_another_run:
            shutil.rmtree(place / BLOCKS)
            with suppress(OSError):
                place.rmdir()  # a failed job's, which holds nothing else
    (folder / UNFINISHED).unlink(missing_ok=True)


def _identity(job: Job) -> dict[str, Any]:
    """All that decides a job's numbers. A rule from Python has no file, so its code counts."""
    study = job.study
    entries: list[Entry[Any]] = [study.procedure, *study.models.members]
    code = [_code(entry.value) for entry in entries if entry.source and not entry.checksums]
    return {**study.settings(), "code": code, "versions": versions()}


def _code(plug_in: Any) -> list[str]:
    function = inspect.unwrap(getattr(plug_in, "decide", None) or plug_in.reconstruct)
    try:
        return list(_sources(type(plug_in) if inspect.ismethod(function) else function, set()))
    except (OSError, TypeError):
        return [repr(function)]  # which differs in every process, so nothing is carried on


def _sources(code: Any, seen: set[int]) -> Iterator[str]:
    """The text of a function or class, and whatever it reads from outside itself."""
    from dask.base import tokenize

    seen.add(id(code))
    yield inspect.getsource(code)
    members = inspect.getmembers(code, inspect.isfunction) if inspect.isclass(code) else []
    for function in [each for _, each in members] or [code]:
        if not inspect.isfunction(function) or function.__module__ != code.__module__:
            continue
        used = inspect.getclosurevars(function)
        inner = {name: function.__globals__.get(name) for name in _names(function.__code__)}
        for name, value in sorted({**inner, **used.nonlocals}.items()):
            if not (inspect.isfunction(value) or inspect.isclass(value) or inspect.ismodule(value)):
                yield f"{name}={tokenize(value)}"
            elif getattr(value, "__module__", "") == code.__module__ and id(value) not in seen:
                yield from _sources(value, seen)


def _names(code: CodeType) -> set[str]:
    nested = (_names(each) for each in code.co_consts if isinstance(each, CodeType))
    return set(code.co_names).union(*nested)


def _refuse_changes(plan: Path, wanted: list[dict[str, Any]]) -> None:
    try:
        before, now = (
            dict(leaves(dict(enumerate(jobs)))) for jobs in (json.loads(plan.read_bytes()), wanted)
        )
    except (ValueError, TypeError, RecursionError):
        before, now = {}, {"0.plan": "damaged"}
    if before and (before.get("0.goal") is None) != (now.get("0.goal") is None):
        raise MseError(
            f"'{plan.parent}' belongs to an unfinished run of another command. Repeat that one, or "
            "choose another out=."
        )
    if changed := [key for key in {**now, **before} if before.get(key) != now.get(key)]:
        raise MseError(
            f"'{plan.parent}' holds an unfinished run with other settings or data "
            f"({changed[0].partition('.')[2]}). Repeat that run, or choose another out=."
        )
