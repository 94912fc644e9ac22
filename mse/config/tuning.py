"""Everything that a tuning needs, checked before any work starts."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar

from mse.config.check import configure
from mse.config.entries import Entry
from mse.config.gather import Given
from mse.config.study import Study
from mse.contracts.procedure import Procedure
from mse.evaluation.goal import Goal, changed
from mse.evaluation.measures import Measure
from mse.evaluation.search import Axis, Point


@dataclass(frozen=True)
class TunedStudy(Study):
    goal: Goal

    unstored: ClassVar[tuple[str, ...]] = (*Study.unstored, "goal")


@dataclass(frozen=True)
class Task:
    study: TunedStudy
    measure: Measure
    axes: list[Axis]

    def procedure_at(self, point: Point) -> Entry[Procedure]:
        values = dict(zip((axis.name for axis in self.axes), point, strict=True))
        return replace(self.study.procedure, value=changed(self.study.procedure.value, values))


def compose_task(given: Given | Mapping[str, Any]) -> Task:
    study = configure(TunedStudy, given)
    measure = study.goal.measure(study.judging.all_statistics)
    measure.require(study.yardsticks)
    return Task(study, measure, study.goal.axes(study.procedure.value, study.models.fishery.value))
