"""Everything that a run needs, checked before any work starts."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from typing import Annotated, Any

from pydantic import Field

from mse.config import catalogue
from mse.config.build import build, setting_names
from mse.config.entries import Entry
from mse.config.origins import Input, inputs
from mse.config.selection import CONFIG_VERSION, Models, Request
from mse.config.tree import Tree, plain
from mse.errors import unknown
from mse.settings import Count, Whole, settings
from mse.simulation.monitoring import ObservationError
from mse.simulation.procedure import Procedure
from mse.simulation.scheduling import Machine


@settings
class RunSettings:
    replicates: Annotated[Count, Field(le=100_000_000)] = 1000
    years: Annotated[Count, Field(le=1000)] = 20
    seed: Annotated[Whole, Field(ge=0, lt=2**53)] = 1
    observation: ObservationError = field(default_factory=ObservationError)


@dataclass(frozen=True)
class Study:
    models: Models
    procedure: Entry[Procedure]
    run: RunSettings
    machine: Machine

    def settings(self) -> Tree:
        """All that decides the numbers. As `config=`, it repeats the run."""
        return {
            "format_version": CONFIG_VERSION,
            **plain(self.run),
            "procedure": self.procedure.settings(),
            **self.models.settings(),
        }

    def inputs(self) -> list[Input]:
        rows = inputs("fishery", self.models.fishery)
        for member in self.models.members:
            rows += inputs("om", member)
        return rows + inputs("procedure", self.procedure)


def compose_study(given: Mapping[str, Any]) -> Study:
    request = Request(given)
    known = [
        *catalogue.GROUPS,
        "config",
        "out",
        *setting_names(RunSettings),
        *setting_names(Machine),
    ]
    strangers = [name for name in request.rest() if str(name).split(".")[0] not in known]
    _refuse(strangers if {"om", "procedure"} - set(request.rest()) else [], known)
    models, procedure = request.models(), request.entry("procedure")
    for group, entry in (("procedure", procedure), ("om", models.members[0])):
        known += setting_names(type(entry.value), f"{group}.")
    _refuse(strangers, known)
    rest = request.rest()
    machine = {f.name: rest.pop(f.name) for f in fields(Machine) if f.name in rest}
    return Study(models, procedure, build(RunSettings, rest), build(Machine, machine))


def _refuse(strangers: Iterable[str], known: list[str]) -> None:
    for name in strangers:
        raise unknown("setting", name, known)
