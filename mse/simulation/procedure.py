"""The contract of a management procedure: observations in, a TAC for each replicate out."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Self, TypeAlias

from mse.arrays import Array
from mse.fisheries.fishery import Fishery
from mse.fisheries.observations import Observations
from mse.settings import Count, settings
from mse.simulation.limits import Limits

State: TypeAlias = Mapping[str, Array]
"""A rule's memory from season to season. The replicate is the last axis of each array."""


@dataclass(frozen=True)
class Decision:
    tac: Array | float
    """Before the limits: one for each replicate, or one number for all."""
    state: State = field(default_factory=dict)
    """The entries of the state that change."""
    converged: Array | bool = True
    """Where this is False, the rule has failed and the last TAC stands."""


@settings
class Procedure(ABC):
    """A catch-setting rule, as frozen settings. A replicate's TAC rests on its own data alone."""

    limits: Limits = field(default_factory=Limits)
    interval: Count = 1
    """The seasons for which each TAC holds."""

    def prepare(self, fishery: Fishery) -> Self:
        """Settle what depends on the real data, or raise `MseError` with what they lack."""
        return self

    def doubts(self, fishery: Fishery) -> Sequence[str]:
        """What a user should be warned of when the prepared rule is used on this fishery."""
        return ()

    def first_state(self, data: Observations) -> State:
        """The state before the first decision."""
        return {}

    @abstractmethod
    def decide(self, data: Observations, state: State) -> Decision: ...


@settings
class FunctionRule(Procedure):
    """A rule that is a plain function of the observations."""

    function: Callable[[Observations], Array | float]

    def decide(self, data: Observations, state: State) -> Decision:
        return Decision(self.function(data))
