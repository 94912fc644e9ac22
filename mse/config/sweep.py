"""A sweep's jobs: every combination of the values that were given."""

import itertools
import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from mse.config.request import Request
from mse.config.study import Study, compose_study, study_request
from mse.errors import MseError

MOST_JOBS = 1000
_GROUPS = ("procedure", "om", "robustness")
_FOR_ALL_JOBS = (
    "out",
    "workers",
    "scheduler",
    "at_most",
    "at_least",
    "statistics",
    "figures",
    "tidy",
)


@dataclass(frozen=True)
class Job:
    study: Study
    swept: dict[str, Any]
    """The swept settings that apply to it."""


def plan_jobs(fixed: Mapping[str, Any], swept: Mapping[str, Sequence[Any]]) -> list[Job]:
    """Where procedures or models are swept, a setting applies to those that have it."""
    for key, values in swept.items():
        if key.split(".")[0] in _FOR_ALL_JOBS:
            raise MseError(f"{key} cannot be swept: it is the same for every job.")
        if isinstance(values, str) or not hasattr(values, "__len__") or not len(values):
            raise MseError(f"Give {key} a list of one or more values to sweep over.")
    if (count := math.prod(len(values) for values in swept.values())) > MOST_JOBS:
        raise MseError(
            f"This sweep has {count:,} jobs, and the limit is {MOST_JOBS:,}. Sweep less."
        )

    choices = [
        dict(zip(swept, values, strict=True)) for values in itertools.product(*swept.values())
    ]
    foreign = [
        _foreign(study_request({**fixed, **choice}), {**fixed, **choice}, swept)
        for choice in choices
    ]
    known_to_none = set.intersection(*foreign)  # these stay, to be refused with the nearest name
    jobs: dict[tuple[str, int], Job] = {}
    for choice, lacking in zip(choices, foreign, strict=True):
        given = {k: v for k, v in {**fixed, **choice}.items() if k not in lacking - known_to_none}
        study = compose_study(given)
        identity = (
            json.dumps(study.settings()),
            id(study.procedure.source and given.get("procedure")),
        )
        jobs.setdefault(identity, Job(study, {k: v for k, v in choice.items() if k in given}))
    return list(jobs.values())


def _foreign(request: Request, given: Mapping[str, Any], swept: Mapping[str, Any]) -> set[str]:
    """The settings that this job's procedure or models do not have."""
    lacking = set()
    for group in _GROUPS:
        if {group, f"{group}.function"} & set(swept):
            own = request.settings_of(group)
            keys = [key for key in given if key.startswith(f"{group}.")]
            lacking |= {key for key in keys if key.split(".")[1] not in own}
    return lacking
