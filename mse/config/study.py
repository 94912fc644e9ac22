"""Everything that a run needs, checked before any work starts."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from mse.config import catalogue
from mse.config.catalogue import CONFIG_VERSION
from mse.config.entries import Entry
from mse.config.judging import Judging
from mse.config.origins import Input, inputs
from mse.config.reference_set import Models
from mse.config.request import Request
from mse.contracts.procedure import Procedure
from mse.execution.scheduling import Machine
from mse.results.variables import Storage
from mse.simulation.loop import Futures
from mse.simulation.robustness import Robustness
from mse.trees import Tree, plain


@dataclass(frozen=True)
class Study:
    models: Models
    procedure: Entry[Procedure]
    robustness: Entry[Robustness]
    futures: Futures
    storage: Storage
    machine: Machine
    judging: Judging

    @property
    def size(self) -> int:
        """Replicates over all the models."""
        return len(self.models.members) * self.futures.replicates

    def settings(self) -> Tree:
        """All that decides the numbers. As `config=`, it repeats the run."""
        return {
            "format_version": CONFIG_VERSION,
            **plain(self.futures),
            **plain(self.storage),
            "procedure": self.procedure.settings(),
            "robustness": self.robustness.settings(),
            **self.models.settings(),
            "checksums": {**self.models.checksums(), **self.procedure.checksums},
        }

    def inputs(self) -> list[Input]:
        procedure = inputs(self.procedure, self.models.fishery.based_on)
        return self.models.inputs() + procedure + inputs(self.robustness)

    @property
    def title(self) -> str:
        name = "a robustness test" if self.robustness.name == "none" else self.robustness.name
        test = "" if self.robustness.value == Robustness() else f", with {name}"
        return f"{self.procedure.name} on {self.models.title}{test}"


def study_request(given: Mapping[str, Any], *more: type) -> Request:
    return Request(given, list(catalogue.GROUPS), [Futures, Storage, Machine, Judging, *more])


def compose_study(given: Mapping[str, Any], *more: type) -> Study:
    """`more` are the classes of any further settings that the command takes."""
    request = study_request(given, *more)
    models, procedure = request.models(), request.entry("procedure")
    robustness, futures = request.entry("robustness", "none"), request.options(Futures)
    futures.observation.check(models.fishery.value)
    machine, judging = request.options(Machine), request.options(Judging)
    return Study(models, procedure, robustness, futures, request.options(Storage), machine, judging)
