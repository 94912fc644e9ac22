"""Runs blocks of replicates with Dask: in this process, on local workers, or on a cluster."""

import os
import time
from collections.abc import Callable, Collection, Sequence
from contextlib import ExitStack, suppress
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any, TypeAlias

import dask
from dask.system import CPU_COUNT
from pydantic import AfterValidator

from mse.execution import forks
from mse.execution.fork_pipes import ForkLost
from mse.execution.work import Work
from mse.fisheries.frequencies import has_lengths
from mse.results.blocks import Block, Receiver, Task
from mse.settings import Count, PlugIn, settings
from mse.simulation.loop import Trial
from mse.user_code.travel import CannotTravel, pack

if TYPE_CHECKING:
    from distributed import Client

_SMALLEST_BLOCK = 250
_LIGHT = 5000  # a model that allows blocks of this size is quick for each replicate
_WITH_LENGTHS = 500  # since each replicate then has a table of seasons by lengths
# A worker imports all that this process has, and Dask's scheduler too: longer on a slow machine.
_WORKER_START_SECONDS = min(max(4 * time.process_time(), 4.0), 15.0)
_WORTH_FORKS = 0.3  # seconds of work that is left
_SURELY_LONG, _BUSY = 20_000, 50_000  # replicates
_SENDING = 0.08  # what each run loses in reaching the workers, as a share of their start
_TRANSFER_SECONDS = 4e-7  # for one season of one replicate, from a worker to this process

Keeper: TypeAlias = Callable[[Task, Block], Block]
"""It may save a block, and give back a light one that reads the file. It may run in a fork."""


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
    smallest = trials[0].procedure.smallest_block() if largest >= _LIGHT else _SMALLEST_BLOCK
    largest = max(largest * 40 // max(futures.years, 40), 1)
    size = min(max(-(-futures.replicates * len(trials) // 4), smallest), largest)
    return [
        Task(trial, range(first, min(first + size, futures.replicates)))
        for first in range(0, futures.replicates, size)
        for trial in range(len(trials))
    ]


class Workers(ExitStack):
    """Computes blocks in this process, until forks or worker processes would pay."""

    def __init__(self, machine: Machine, replicates: int) -> None:
        """`replicates` is about how many it will be asked for in all."""
        super().__init__()
        self._machine, self._expected = machine, replicates
        self._client: Client | None = None
        self._done, self._seconds, self._process = 0, 0.0, os.getpid()
        if processes := 1 if machine.scheduler == "inline" else machine.workers:
            forks.limit_to(processes)
        if machine.scheduler not in ("auto", "inline", "processes"):
            from mse.execution import cluster  # slow to import, and small runs never need it

            self._client = self.enter_context(cluster.connected(machine.scheduler))

    def compute(
        self, works: Sequence[Work], tasks: Sequence[Task], receive: Receiver, keep: Keeper
    ) -> None:
        """Hands over each task's block as it finishes, once `keep` has had it."""
        left = dict.fromkeys(tasks)
        plug_ins = [each for work in works for each in work.plug_ins]

        def finished(task: Task, block: Block) -> None:
            del left[task]
            receive(task, block)

        def arrived(task: Task, block: Block) -> None:
            keep(task, block)  # it is here already, so it need not be read back
            finished(task, block)

        def block_of(task: Task) -> Block:
            return works[task.trial](task.replicates)

        while left and self._client is None:
            if self._worth_forking(works, left) and self.can_fork(len(left), plug_ins):
                with suppress(ForkLost):
                    return forks.stream(
                        lambda task: keep(task, block_of(task)), list(left), finished
                    )
                break  # to Dask's own workers, which can retry a block and say what failed
            if self._worth_starting(works, tasks, left):
                break
            task, started = next(iter(left)), time.perf_counter()
            block = dask.get({"block": (partial(block_of, task),)}, "block")
            self._seconds += time.perf_counter() - started
            self._done += len(task.replicates)
            arrived(task, block)
            del block  # before the next is made
        if left:
            from mse.execution import cluster

            if self._client is None:
                self._client = self.enter_context(cluster.local(self._count(len(tasks))))
            for task, block in cluster.compute(self._client, works, list(left)):
                arrived(task, block)

    @property
    def is_busy(self) -> bool:
        """It expects so much work that time matters more than some tens of megabytes."""
        return self._expected >= _BUSY

    def can_fork(self, pieces: int, plug_ins: Sequence[PlugIn]) -> bool:
        """Not with code that holds an open file or the like, which the forks would share."""
        is_possible = self._machine.scheduler == "auto" and forks.count(pieces) > 1
        return is_possible and self._can_travel(plug_ins, plug_ins)

    def _count(self, tasks: int) -> int:
        return min(self._machine.workers or CPU_COUNT, tasks)

    def _worth_forking(self, works: Sequence[Work], left: Collection[Task]) -> bool:
        if self._done:
            return _replicates(left) * self._seconds / self._done > _WORTH_FORKS
        is_heavy = works[0].trial.procedure.largest_block() <= _SMALLEST_BLOCK
        return _replicates(left) >= (2 * _SMALLEST_BLOCK if is_heavy else _SURELY_LONG)

    def _worth_starting(
        self, works: Sequence[Work], tasks: Collection[Task], left: Collection[Task]
    ) -> bool:
        """The tasks are those of this run, which may be one of many."""
        if self._machine.scheduler != "auto":
            return self._machine.scheduler == "processes"
        if os.getpid() != self._process or forks.count(2) > 1:  # the cores are the forks'
            return False
        each, years = self._seconds / max(self._done, 1), works[0].trial.futures.years
        saved = each * (1 - 1 / self._count(len(tasks))) - _TRANSFER_SECONDS * years
        in_all = max(self._expected - self._done, _replicates(left))
        gain = (saved - _SENDING * _WORKER_START_SECONDS / _replicates(tasks)) * in_all
        return gain > _WORKER_START_SECONDS and all(self._can_travel(w, w.plug_ins) for w in works)

    def _can_travel(self, content: object, plug_ins: Sequence[PlugIn]) -> bool:
        try:
            can_travel = pack(content, plug_ins).is_whole
        except CannotTravel:
            can_travel = False
        if not can_travel:  # so it all stays here, which is only slower
            self._machine = Machine(scheduler="inline")
        return self._machine.scheduler == "auto"


def _replicates(tasks: Collection[Task]) -> int:
    return sum(len(task.replicates) for task in tasks)
