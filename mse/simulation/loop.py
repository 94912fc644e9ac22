"""The one closed loop: observe, decide, fish, project, for a block of replicates."""

from dataclasses import dataclass, field
from typing import Annotated

import numpy as np
from pydantic import Field

from mse.arrays import Array, keep_freed_memory, ratio
from mse.errors import MseError, unknown
from mse.fisheries.observations import Record
from mse.settings import Count, Names, Whole, settings
from mse.simulation.conditioning import Conditioned
from mse.simulation.failures import Failure
from mse.simulation.implementation import ImplementationError
from mse.simulation.manager import Manager
from mse.simulation.model import ReferencePoints, Season
from mse.simulation.monitoring import Monitor, Monitoring
from mse.simulation.past import Past
from mse.simulation.procedure import Procedure
from mse.simulation.random import RandomStreams
from mse.simulation.robustness import Robustness
from mse.simulation.variables import KEEPABLE, kept


@settings
class Futures:
    """How many futures are simulated, and how each is observed and fished."""

    replicates: Annotated[Count, Field(le=10_000_000)] = 1000
    years: Annotated[Count, Field(le=1000)] = 20
    seed: Annotated[Whole, Field(ge=0, lt=2**31)] = 1
    observation: Monitoring = field(default_factory=Monitoring)
    implementation: ImplementationError = field(default_factory=ImplementationError)
    keep: Names = ()
    """The variables to store. Empty is all of them."""

    def __post_init__(self) -> None:
        for name in self.keep:
            if name not in KEEPABLE:
                raise unknown("variable in keep=", name, KEEPABLE)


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
class Block:
    """What some replicates gave: result variables by name, the replicate on their last axis."""

    variables: dict[str, Array]
    failures: list[Failure]


def simulate(trial: Trial, replicates: range) -> Block:
    keep_freed_memory()
    futures, test, years = trial.futures, trial.robustness, trial.years
    random = RandomStreams(futures.seed, replicates)
    parameters = trial.model.pick(random)
    past = trial.model.problem.past(parameters)
    stock, fishery = past.stock, past.fishery
    reference = stock.reference_points()
    monitors = {
        name: Monitor(name, past, futures.observation, test, random) for name in fishery.indices
    }
    record = Record(fishery, len(replicates), len(years), futures.observation.lags(fishery))
    manager = Manager(trial.procedure, record.observations(), replicates)

    rows = []
    for year in years:
        ruling = manager.decide(record.observations())
        tac, failed = ruling.tac, ruling.failed
        if year == years.start and replicates.start == 0 and failed.all():
            raise MseError(
                f"The procedure failed in every replicate of {year}, the first season: "
                f"{manager.failures[0]}."
            )
        legal = futures.implementation.intended_catch(tac, year, random) * (1 + test.overcatch)
        unreported = fishery.unreported_catch(year) + test.poaching * fishery.last_tac
        season = stock.step(legal + unreported, test.environment(year, years.start, random))
        catch = legal * ratio(season.removals, season.demand)  # a shortfall is shared pro rata
        expected = {name: monitor.expected(season) for name, monitor in monitors.items()}
        indices = {name: monitors[name].observe(expected[name], year) for name in monitors}
        record.add(tac, catch, indices)
        rows.append(
            {
                "tac": tac,
                "catch": catch,
                "failed": failed,
                "index": np.array(list(indices.values())),
                "expected_index": np.array(list(expected.values())),
                **_truth(season, reference),
                **ruling.extras,
                **{f"allocation/{sector}": part for sector, part in ruling.allocation.items()},
            }
        )

    absent = np.full(len(replicates), np.nan)
    names = [name for name in rows[0] if kept(name, futures.keep)]
    variables = {name: np.array([row.get(name, absent) for row in rows]) for name in names}
    variables |= {name: v for name, v in _history(past).items() if kept(name, futures.keep)}
    for name, values in trial.model.problem.space.values(parameters).items():
        variables[f"parameter_value/{name}"] = values
    if reference.biomass_limit is not None:
        variables["biomass_limit"] = reference.biomass_limit
    return Block(variables, manager.failures)


def _truth(season: Season, reference: ReferencePoints) -> dict[str, Array]:
    truth = {
        "removals": season.removals,
        "shortfall": season.demand - season.removals,
        "biomass": season.biomass,
        "spawning_biomass": season.spawning_biomass,
        "depletion": season.depletion,
        "harvest_rate": season.harvest_rate,
        "recruitment": season.recruitment,
    }
    if season.depletion is not None and reference.depletion_msy is not None:
        truth["b_bmsy"] = ratio(season.depletion, reference.depletion_msy)
    if reference.harvest_rate_msy is not None:
        truth["f_fmsy"] = ratio(season.harvest_rate, reference.harvest_rate_msy)
    return {name: values for name, values in truth.items() if values is not None}


def _history(past: Past) -> dict[str, Array]:
    expected = [past.expected_index(name) for name in past.fishery.indices]
    return {
        "history_biomass": past.track("biomass"),
        "history_depletion": past.track("depletion"),
        "history_expected_index": np.stack(expected, axis=1),
    }
