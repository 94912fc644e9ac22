"""The one closed loop: observe, decide, fish, project, for a block of replicates."""

from dataclasses import dataclass, field, replace
from typing import Annotated

from pydantic import Field

from mse.arrays import Array, keep_freed_memory, unbuffered
from mse.conditioning.fitting import Conditioned
from mse.conditioning.past import Past
from mse.contracts.model import ReferencePoints, Season, SizeLimits, sized
from mse.contracts.procedure import Procedure, common_setting
from mse.contracts.random import RandomStreams
from mse.errors import MseError
from mse.fisheries.fishery import MEAN_LENGTH
from mse.fisheries.frequencies import has_lengths
from mse.fisheries.observations import Record
from mse.settings import Count, Whole, settings
from mse.simulation.failures import Failure
from mse.simulation.implementation import Fishers, ImplementationError
from mse.simulation.manager import Manager, Ruling
from mse.simulation.observation import Measurer, ObservationModel, Observer
from mse.simulation.robustness import Robustness
from mse.simulation.sizes import SizeControl


@settings
class Futures:
    """How many futures are simulated, and how each is observed and fished."""

    replicates: Annotated[Count, Field(le=10_000_000)] = 1000
    years: Annotated[Count, Field(le=1000)] = 20
    seed: Annotated[Whole, Field(ge=0, lt=2**31)] = 1
    observation: ObservationModel = field(default_factory=ObservationModel)
    implementation: ImplementationError = field(default_factory=ImplementationError)


@dataclass(frozen=True)
class Trial:
    """One procedure on one conditioned model, under one robustness test."""

    model: Conditioned
    procedure: Procedure
    robustness: Robustness
    futures: Futures

    @property
    def years(self) -> range:
        first = self.model.problem.fishery.next_year
        return range(first, first + self.futures.years)


@dataclass(frozen=True)
class Step:
    """What happened in one managed season."""

    ruling: Ruling
    """Without its working, which only advice shows."""
    season: Season
    catch: Array
    """The legal part of the season's removals."""
    effort: Array
    limits: SizeLimits | None
    reference: ReferencePoints
    """Under those size limits."""
    expected: dict[str, Array]
    """Each series without observation error."""
    indices: dict[str, Array]


@dataclass(frozen=True)
class Baseline:
    """The first managed season as it would have been, if the size limits had not changed in it."""

    biomass: Array
    expected: dict[str, Array]


@dataclass(frozen=True)
class Projection:
    """The past and the future of a block of replicates."""

    parameters: dict[str, Array]
    past: Past
    steps: list[Step]
    failures: list[Failure]
    baseline: Baseline | None


@unbuffered()
def simulate(trial: Trial, replicates: range) -> Projection:
    keep_freed_memory()
    futures, test, years = trial.futures, trial.robustness, trial.years
    random = RandomStreams(futures.seed, replicates)
    start = trial.model.start(random, futures.replicates)
    past = start.past
    stock, fishery = past.stock, past.fishery
    reference, baseline, plan = start.reference, None, futures.observation
    to_measure = sized(stock) if has_lengths(fishery) else None
    measurer = None if to_measure is None else Measurer(to_measure, fishery, plan, test, random)
    observers = {name: Observer(name, past, plan, test, random) for name in fishery.indices}
    longest = 0 if to_measure is None else to_measure.longest
    record = Record(fishery, len(replicates), len(years), plan.lags(fishery), longest=longest)
    manager = Manager(trial.procedure, record.observations(), replicates)
    sizes = SizeControl(stock, common_setting(trial.procedure, "adjust_index"))
    fishers = Fishers(past, futures.implementation, test)

    steps = []
    for year in years:
        ruling = manager.decide(record.observations())
        if year == years.start and replicates.start == 0 and ruling.failed.all():
            raise MseError(
                f"The procedure failed in every replicate of {year}, the first season: "
                f"{manager.failures[0]}."
            )
        environment = test.environment(year, years.start, random)
        if (before := sizes.impose(ruling.controls, environment)) is not None:
            reference = stock.reference_points()
            if year == years.start:
                baseline = Baseline(before.biomass, _expected(observers, before, 1.0))
        fished = fishers.fish(ruling, environment, sizes.effect)
        expected = _expected(observers, fished.season, sizes.effect)
        indices = {
            name: observer.unless_closed(observer.observe(expected[name], year), ruling.is_closed)
            for name, observer in observers.items()
        }
        measured = None
        if measurer is not None:
            true, sample = measurer.measure(fished.catch, year)
            expected[MEAN_LENGTH], indices[MEAN_LENGTH] = true.mean()[0], sample.mean()[0]
            measured = sample.counts[0]
        seen = {n: each.adjusted(indices[n], sizes.index_factor) for n, each in observers.items()}
        record.add(ruling.tac, fished.catch, seen, ruling.effort, measured)
        outcome = fished.season, fished.catch, fished.effort
        ruling = replace(ruling, asked={}, stages=[], steps={})  # which may hold whole fits
        steps.append(Step(ruling, *outcome, sizes.limits, reference, expected, indices))
    return Projection(start.parameters, past, steps, manager.failures, baseline)


def _expected(
    observers: dict[str, Observer], season: Season, size_effect: Array | float
) -> dict[str, Array]:
    return {name: observer.expected(season, size_effect) for name, observer in observers.items()}
