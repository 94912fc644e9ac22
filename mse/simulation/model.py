"""The contract of an operating model.

A model names its free parameters and, for any values of them, rebuilds the stock's past. The
framework fits the indices, finds the best values, draws each replicate's own, and steps the stock
into the future. Every array has one entry for each replicate, on its last axis.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Self

from mse.arrays import Array
from mse.estimation.parameters import Parameter
from mse.fisheries.fishery import Fishery
from mse.settings import settings
from mse.simulation.random import RandomStreams


@dataclass(frozen=True)
class Season:
    """The truth about one season, past or future. What a model does not define is None."""

    year: int
    demand: Array
    """What was to be removed."""
    removals: Array
    """What the stock could give of that."""
    biomass: Array
    """Exploitable biomass: the one that CPUE follows."""
    harvest_rate: Array
    spawning_biomass: Array | None = None
    depletion: Array | None = None
    """Spawning biomass / K, at the start of the season."""
    recruitment: Array | None = None
    series: Mapping[str, Array] = field(default_factory=dict)
    """What a monitoring series measures, up to a constant, if that is not `biomass`."""


@dataclass(frozen=True)
class ReferencePoints:
    """A model with K gives the first three. A model without it gives the last."""

    msy: Array | None = None
    depletion_msy: Array | None = None
    harvest_rate_msy: Array | None = None
    biomass_limit: Array | None = None


@dataclass(frozen=True)
class Environment:
    """What a future season brings, beside fishing."""

    year: int
    random: RandomStreams


class Stock(ABC):
    """A block of replicates of one stock, standing at the start of the first managed season."""

    history: Sequence[Season]
    """Every past season that the model covers, ending with the fishery's last."""

    @abstractmethod
    def step(self, demand: Array, environment: Environment) -> Season:
        """Remove as much of `demand` as the stock can give, and move on one season."""

    @abstractmethod
    def estimates(self) -> Mapping[str, Array]:
        """What a fit reports beside its parameters, `biomass_last` among them."""

    @abstractmethod
    def reference_points(self) -> ReferencePoints: ...

    def likelihood(self) -> Mapping[str, Array]:
        """The parts of -lnL beyond the indices, by name: other data, priors and penalties."""
        return {}


@settings
class OperatingModel(ABC):
    """One hypothesis about a stock, as frozen settings."""

    parameter_uncertainty: bool = True
    """Each replicate draws its parameters from the fit. Otherwise all take the best fit."""

    def prepare(self, fishery: Fishery) -> Self:
        """Settle what depends on the fishery, or raise `MseError` with what that lacks."""
        return self

    @abstractmethod
    def parameters(self, fishery: Fishery) -> Sequence[Parameter]:
        """What is to be estimated. There may be nothing."""

    @abstractmethod
    def reconstruct(self, fishery: Fishery, values: Mapping[str, Array], replicates: int) -> Stock:
        """Run the past under these values of the parameters."""
