"""Runs a procedure on conditioned models, block by block, and gathers the results."""

from collections.abc import Callable, Mapping, Sequence

import xarray as xr

from mse.simulation.failures import Failure, tally
from mse.simulation.loop import Trial
from mse.simulation.results import Collector
from mse.simulation.scheduling import Workers, plan


def run_trials(
    trials: Mapping[str, Trial],
    weights: Sequence[float],
    procedure: str,
    workers: Workers,
    advance: Callable[[int], object],
) -> tuple[xr.Dataset, dict[str, list[Failure]]]:
    """The results, and the rule's failures by model. `advance` hears of each finished block."""
    names, listed = list(trials), list(trials.values())
    replicates = listed[0].futures.replicates
    models = {name: trial.model for name, trial in trials.items()}
    collector = Collector(models, weights, procedure, replicates, listed[0].years)
    failures: dict[str, list[Failure]] = {name: [] for name in names}
    for task, block in workers.compute(listed, plan(len(listed), replicates)):
        collector.add(task.trial, task.replicates, block)
        failures[names[task.trial]] += block.failures
        advance(len(task.replicates))
    return collector.dataset(), {name: tally(found) for name, found in failures.items()}
