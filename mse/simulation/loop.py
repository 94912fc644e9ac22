"""The one closed loop: observe, decide, fish, project, for a block of replicates."""

from dataclasses import dataclass, field
from typing import Annotated

from pydantic import Field

from mse.arrays import Array, keep_freed_memory, ratio
from mse.conditioning.fitting import Conditioned
from mse.conditioning.past import Past
from mse.contracts.model import ReferencePoints, Season
from mse.contracts.procedure import Procedure
from mse.contracts.random import RandomStreams
from mse.errors import MseError
from mse.fisheries.observations import Record
from mse.settings import Count, Whole, settings
from mse.simulation.failures import Failure
from mse.simulation.implementation import ImplementationError
from mse.simulation.manager import Manager, Ruling
from mse.simulation.observation import ObservationModel, Observer
from mse.simulation.robustness import Robustness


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
    season: Season
    catch: Array
    """The legal part of the season's removals."""
    expected: dict[str, Array]
    """Each series without observation error."""
    indices: dict[str, Array]


@dataclass(frozen=True)
class Projection:
    """The past and the future of a block of replicates."""

    parameters: dict[str, Array]
    past: Past
    reference: ReferencePoints
    steps: list[Step]
    failures: list[Failure]


def simulate(trial: Trial, replicates: range) -> Projection:
    keep_freed_memory()
    futures, test, years = trial.futures, trial.robustness, trial.years
    random = RandomStreams(futures.seed, replicates)
    drawn = trial.model.pick(random)
    past = trial.model.problem.past(drawn)
    stock, fishery = past.stock, past.fishery
    reference = stock.reference_points()
    observers = {
        name: Observer(name, past, futures.observation, test, random) for name in fishery.indices
    }
    record = Record(fishery, len(replicates), len(years), futures.observation.lags(fishery))
    manager = Manager(trial.procedure, record.observations(), replicates)

    steps = []
    for year in years:
        ruling = manager.decide(record.observations())
        if year == years.start and replicates.start == 0 and ruling.failed.all():
            raise MseError(
                f"The procedure failed in every replicate of {year}, the first season: "
                f"{manager.failures[0]}."
            )
        intended = futures.implementation.intended_catch(ruling.tac, year, random)
        legal = intended * (1 + test.overcatch)
        unreported = fishery.unreported_catch(year) + test.poaching * fishery.last_tac
        season = stock.step(legal + unreported, test.environment(year, years.start, random))
        catch = legal * ratio(season.removals, season.demand)  # a shortfall is shared pro rata
        expected = {name: observer.expected(season) for name, observer in observers.items()}
        indices = {
            name: observer.unless_closed(observer.observe(expected[name], year), ruling.tac)
            for name, observer in observers.items()
        }
        record.add(ruling.tac, catch, indices)
        steps.append(Step(ruling, season, catch, expected, indices))
    parameters = trial.model.problem.space.named(drawn)
    return Projection(parameters, past, reference, steps, manager.failures)
