"""Runs blocks of replicates with Dask: in this process, on local workers, or on a cluster."""

import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

import dask
from dask.system import CPU_COUNT
from pydantic import AfterValidator

from mse.execution.work import Work
from mse.fisheries.frequencies import has_lengths
from mse.results.blocks import Block, Task
from mse.settings import Count, settings
from mse.simulation.loop import Trial
from mse.user_code.travel import CannotTravel, pack

if TYPE_CHECKING:
    from distributed import Client

_SMALLEST_BLOCK = 250
_WITH_LENGTHS = 500  # since each replicate then has a table of seasons by lengths
# A worker imports all that this process has, and Dask's scheduler too: longer on a slow machine.
_WORKER_START_SECONDS = min(max(4 * time.process_time(), 4.0), 15.0)
_SENDING = 0.08  # what each run loses in reaching the workers, as a share of their start
_TRANSFER_SECONDS = 4e-7  # for one season of one replicate, from a worker to this process


def _scheduler(given: Any) -> Any:
    is_address = isinstance(given, str) and given.startswith(("tcp://", "tls://"))
    if not (is_address or hasattr(given, "submit") or given in ("auto", "inline", "processes")):
        raise ValueError("should be auto, inline, processes, tcp://HOST:PORT or a Dask client")
    return given


@settings
class Machine:
    """Where a run is computed. Nothing here changes its numbers."""

    workers: Count | None = None
    """The most local processes to use. None is one for each core."""
    scheduler: Annotated[Any, AfterValidator(_scheduler)] = "auto"
    """`auto` starts local processes only if they would save more time than their start takes."""


def plan(trials: Sequence[Trial]) -> list[Task]:
    """Cut a run into blocks. They depend on the run alone, so workers cannot change a number."""
    futures = trials[0].futures
    plug_ins = [each for trial in trials for each in (trial.procedure, trial.model.problem.model)]
    largest = min(each.largest_block() for each in plug_ins)
    if has_lengths(trials[0].model.problem.fishery):
        largest = min(largest, _WITH_LENGTHS)
    largest = max(largest * 40 // max(futures.years, 40), 1)
    size = min(max(-(-futures.replicates * len(trials) // 4), _SMALLEST_BLOCK), largest)
    return [
        Task(trial, range(first, min(first + size, futures.replicates)))
        for first in range(0, futures.replicates, size)
        for trial in range(len(trials))
    ]


class Workers(ExitStack):
    """Computes blocks in this process, until starting worker processes would pay."""

    def __init__(self, machine: Machine, replicates: int) -> None:
        """`replicates` is about how many it will be asked for in all."""
        super().__init__()
        self._machine, self._expected = machine, replicates
        self._client: Client | None = None
        self._done, self._seconds = 0, 0.0
        if machine.scheduler not in ("auto", "inline", "processes"):
            from mse.execution import cluster  # slow to import, and small runs never need it

            self._client = self.enter_context(cluster.connected(machine.scheduler))

    def compute(self, works: Sequence[Work], tasks: Sequence[Task]) -> Iterator[tuple[Task, Block]]:
        """Each task with its block, as they finish."""
        left = size = sum(len(task.replicates) for task in tasks)
        for place, task in enumerate(tasks):
            if self._client is not None or self._worth_starting(len(tasks), size, left, works):
                from mse.execution import cluster

                if self._client is None:
                    self._client = self.enter_context(cluster.local(self._count(len(tasks))))
                yield from cluster.compute(self._client, works, tasks[place:])
                return
            started = time.perf_counter()
            work = partial(works[task.trial], task.replicates)
            block = dask.get({"block": (work,)}, "block")
            self._seconds += time.perf_counter() - started
            self._done, left = self._done + len(task.replicates), left - len(task.replicates)
            yield task, block

    def _count(self, tasks: int) -> int:
        return min(self._machine.workers or CPU_COUNT, tasks)

    def _worth_starting(self, tasks: int, size: int, left: int, works: Sequence[Work]) -> bool:
        """`size` and `left` are replicates of this run, which may be one of many."""
        if self._machine.scheduler != "auto":
            return self._machine.scheduler == "processes"
        each = self._seconds / max(self._done, 1)
        saved = (
            each * (1 - 1 / self._count(tasks)) - _TRANSFER_SECONDS * works[0].trial.futures.years
        )
        in_all = max(self._expected - self._done, left)
        if (saved - _SENDING * _WORKER_START_SECONDS / size) * in_all <= _WORKER_START_SECONDS:
            return False
        try:
            for work in works:
                pack(work, work.plug_ins)
        except CannotTravel:  # so it all stays here, which is only slower
            self._machine = Machine(scheduler="inline")
        return self._machine.scheduler == "auto"
