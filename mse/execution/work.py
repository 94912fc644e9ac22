"""The work that one block takes, wherever it is done."""

from collections.abc import Collection
from dataclasses import dataclass

from mse.results.blocks import Block, as_block
from mse.settings import PlugIn
from mse.simulation.loop import Trial, simulate


@dataclass(frozen=True)
class Work:
    trial: Trial
    keep: Collection[str]

    @property
    def plug_ins(self) -> tuple[PlugIn, ...]:
        return self.trial.procedure, self.trial.model.problem.model

    def __call__(self, replicates: range) -> Block:
        return as_block(simulate(self.trial, replicates), self.keep)
