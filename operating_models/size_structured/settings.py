"""What a user says of the animal and its fishery."""

from collections.abc import Mapping
from dataclasses import field
from typing import Annotated, ClassVar, Literal, TypeAlias, TypeVar

import numpy as np
from pydantic import Field
from scipy.special import expit

from mse.arrays import Array
from mse.contracts.model import OperatingModel
from mse.fisheries.fishery import in_force
from mse.settings import (
    Auto,
    Count,
    Estimate,
    NonNegative,
    Number,
    Positive,
    PositiveShare,
    Share,
    Year,
    settings,
)
from operating_models.aspm.biology import Mass
from operating_models.aspm.settings import HarvestPenalty, Recruitment

T = TypeVar("T")
Steps: TypeAlias = Annotated[dict[Year, T], Field(min_length=1)]
"""By season: each value holds until the next, and the first also holds before it."""


def at(setting: float | Mapping[int, float], year: int) -> float:
    return in_force(setting, year) if isinstance(setting, Mapping) else setting


def share_above(size: Array | float, spread: float, edges: Array) -> Array:
    """Of each class, as (class, replicate). Without a spread it is the part of its width."""
    low, high = edges[:-1, None], edges[1:, None]
    if spread == 0:
        return np.clip((high - size) / (high - low), 0, 1)
    return expit(((low + high) / 2 - size) / spread)


@settings
class Sizes:
    """Classes of one width. The last holds all larger animals too."""

    lowest: NonNegative | Auto = "auto"
    highest: Annotated[Positive, Field(le=3000)] | Auto = "auto"
    """`auto` reaches a tenth beyond the size at which growth stops, from a third of that."""
    width: Positive | Auto = "auto"
    """`auto` gives about 25 classes."""

    @property
    def edges(self) -> Array:
        lowest, width = float(self.lowest), float(self.width)
        classes = int(np.ceil((float(self.highest) - lowest) / width - 1e-9))
        return lowest + width * np.arange(max(classes, 0) + 1)


@settings
class Logistic:
    """1 / (1 + exp(-(size - l50) / spread)). A spread of 0 is a knife edge."""

    l50: NonNegative
    spread: NonNegative = 0.0

    def by_class(self, edges: Array) -> Array:
        return share_above(self.l50, self.spread, edges)[:, 0]


@settings
class Growth:
    """A moult adds intercept + slope * size on average."""

    intercept: Number
    slope: Annotated[Number, Field(gt=-1, le=1)] = 0.0
    sd: Positive | None = None
    """The increment is normal, from the class's middle. An animal that would shrink stays."""
    variance_per_mm: Positive | None = None
    """Or it is gamma, with this variance for each mm of its mean, from anywhere in the class."""
    skips_moult: Logistic | None = None
    """The chance of not moulting in a season. None is a moult in every season."""

    def __post_init__(self) -> None:
        if (self.sd is None) == (self.variance_per_mm is None):
            raise ValueError("needs the increment's spread as either sd or variance_per_mm")


@settings
class Selectivity:
    """A logistic curve times exp(-decline * size), scaled to a peak of 1."""

    l50: Positive | Steps[Positive] | Estimate = "estimate"
    spread: Positive | Steps[Positive] | Estimate = "estimate"
    decline: Share | Steps[Share] | Estimate = 0.0


@settings
class Sex:
    growth: Growth
    mass: Mass = field(default_factory=lambda: Mass(coefficient=0.0005))
    mass_by_class: tuple[Positive, ...] = ()
    """In grams. It takes the place of the curve."""
    maturity: Logistic | None = None
    """Needed for females, or for males if they are alone."""
    selectivity: Selectivity = field(default_factory=Selectivity)


@settings
class Recruits:
    """Their sizes are gamma."""

    mean: Positive | None = None
    sd: Positive | None = None
    """None is one and a half classes above the lowest size, with an sd of one class."""
    largest: Positive | None = None
    age: Annotated[Count, Field(le=30)] = 1
    """The seasons from the one in which they are spawned to the first that they are counted in."""


@settings
class OtherDeaths:
    """Such as bycatch or poaching. They come with the fishing, and no rule controls them."""

    rate: NonNegative | Steps[NonNegative] = 0.0
    """Instantaneous, at the sizes that are fully selected. Its last value goes on."""
    selectivity: Logistic | None = None
    """None is every size alike."""


class SizeSettings(OperatingModel):
    uses_growth: ClassVar[bool] = True

    k_sp: Positive | Estimate = "estimate"
    """Unfished mature biomass of females, or of males if they are alone."""
    f_before: Annotated[NonNegative, Field(le=3)] | Estimate = 0.0
    """The fishing mortality that shaped the first season's sizes."""
    depletion_first: PositiveShare | Estimate | Literal["equilibrium"] = "equilibrium"
    """`equilibrium` is what `f_before` leaves, which is 1 if that is zero."""
    steepness: Annotated[Number, Field(gt=0.2, le=1)] | Estimate = "estimate"
    natural_mortality: Annotated[Positive, Field(le=5)] | Estimate
    sizes: Sizes = field(default_factory=Sizes)
    male: Sex | None = None
    female: Sex | None = None
    eggs_exponent: Positive | None = None
    """A mature animal's eggs go with its size to this power. None is with its mass."""
    recruits: Recruits = field(default_factory=Recruits)
    recruitment: Recruitment = field(default_factory=Recruitment)

    minimum_size: NonNegative | Steps[NonNegative]
    maximum_size: Positive | Steps[Positive] | None = None
    retention_spread: NonNegative = 0.0
    """Of the logistic curve by which fishers keep animals around a size limit."""
    discard_mortality: Share = 0.0
    """The share of the animals put back that die of being handled."""
    berried: Share | Steps[Share] = 0.0
    """The share of mature females that is put back for bearing eggs."""
    other_deaths: OtherDeaths = field(default_factory=OtherDeaths)
    fishing_at: Share | Steps[Share] = 0.5
    mating_at: Share | Steps[Share] = 1.0
    """These two are the shares of a season's natural mortality that come before."""
    max_fishing_mortality: Annotated[Positive, Field(le=10)] = 3.0

    early_catch: dict[Year, NonNegative | None] = field(default_factory=dict)
    """Catch before the fishery's record. Each value holds from its season until the next."""
    length_sample: NonNegative = 25.0
    """The most independent animals that one sex's lengths in one season count as."""
    harvest_penalty: HarvestPenalty | None = None

    def __post_init__(self) -> None:
        if not self.sexes:
            raise ValueError("needs om.male, om.female or both, each with its growth")
        spawner = list(self.sexes)[-1]
        if self.sexes[spawner].maturity is None:
            raise ValueError(f"needs the size at maturity: om.{spawner}.maturity.l50")
        if self.female is None and self.berried:
            raise ValueError("has no females that could be berried")

    @property
    def sexes(self) -> dict[str, Sex]:
        """The last is the one whose mature biomass counts."""
        return {name: sex for name in ("male", "female") if (sex := getattr(self, name))}
