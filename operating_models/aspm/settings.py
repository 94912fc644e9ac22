"""The model's settings, and which of them can be estimated."""

from dataclasses import field
from typing import Annotated, Literal

from pydantic import Field

from mse.contracts.model import OperatingModel
from mse.settings import (
    Correlation,
    Count,
    Estimate,
    LogSd,
    NonNegative,
    Number,
    Positive,
    PositiveShare,
    Share,
    Year,
    settings,
)
from operating_models.aspm.biology import Growth, Mass


@settings
class Selectivity:
    """Eq. 26."""

    l_star: Positive | Estimate = "estimate"
    delta: Positive | Estimate = "estimate"
    mu: Share | Estimate = "estimate"


@settings
class Sex:
    growth: Growth
    mass: Mass
    selectivity: Selectivity = field(default_factory=Selectivity)


@settings
class Recruitment:
    """Deviations from the stock-recruit curve (eq. 7)."""

    sd: LogSd | Estimate = 0.4
    autocorrelation: Correlation = 0.0
    curve_is: Literal["mean", "median"] = "mean"
    """`mean` takes sd^2 / 2 off each deviation. `median` is eq. 7 as written."""
    past: bool = False
    """Estimate one for each past season, and for each age of the first season."""

    def __post_init__(self) -> None:
        if self.sd == "estimate" and not self.past:
            raise ValueError("can estimate its sd only from past deviations: add past=true")


@settings
class HarvestPenalty:
    """Holds one season's harvest rate near a value: normal in its logarithm (section 5.1)."""

    year: Year
    rate: PositiveShare
    sd: Positive = 0.05


@settings
class SteepnessPrior:
    """Normal, cut off at 1 (section 4.1)."""

    mean: Positive = 0.9
    sd: Positive = 0.2


class AspmSettings(OperatingModel):
    k_sp: Positive | Estimate = "estimate"
    """Unfished female spawning biomass."""
    depletion_first: PositiveShare | Estimate = 1.0
    """Theta of eq. 27."""
    phi: Annotated[Number, Field(ge=0, lt=1)] = 0.0
    """The fishing proportion before the first season (eq. 30-31)."""
    steepness: Annotated[Number, Field(gt=0.2, le=1)] | Estimate = "estimate"
    steepness_prior: SteepnessPrior = field(default_factory=SteepnessPrior)
    natural_mortality: Annotated[Positive, Field(le=5)]
    age_at_maturity: Count
    plus_age: Annotated[Count, Field(le=200)]
    male: Sex
    female: Sex
    length_cv: PositiveShare | Estimate = "estimate"
    """Beta* of eq. 17."""
    longest: Annotated[Count, Field(ge=10, le=3000)] = 180
    minimum_size: NonNegative
    discard_mortality: Share = 0.0
    max_harvest_rate: PositiveShare = 1.0
    early_catch: dict[Year, NonNegative | None] = field(default_factory=dict)
    """Catch before the fishery's record. Each value holds from its season until the next."""
    length_weight: NonNegative = 0.1
    """w_len of eq. 36."""
    harvest_penalty: HarvestPenalty | None = None
    recruitment: Recruitment = field(default_factory=Recruitment)

    def __post_init__(self) -> None:
        if self.age_at_maturity > self.plus_age:
            raise ValueError("has an age_at_maturity above its plus_age")
