"""Runs blocks of replicates with Dask: in this process, or on worker processes when that pays."""

import logging
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Literal

import dask
from dask.system import CPU_COUNT

from mse.settings import Count, settings
from mse.simulation.loop import Block, Trial, simulate

if TYPE_CHECKING:
    from distributed import Client

_SMALLEST_BLOCK, _LARGEST_BLOCK = 250, 2000
_WORKER_START_SECONDS = 3.0


@settings
class Machine:
    """Where a run is computed. Nothing here changes its numbers."""

    workers: Count | None = None
    """The most processes to use. None is one for each core."""
    scheduler: Literal["auto", "inline", "processes"] = "auto"
    """`auto` starts worker processes only if they would save more time than their start takes."""


@dataclass(frozen=True)
class Task:
    trial: int
    replicates: range


def plan(trials: int, replicates: int) -> list[Task]:
    """Cut a run into blocks. They depend on its size alone, so workers cannot change a number."""
    size = min(max(-(-replicates * trials // 4), _SMALLEST_BLOCK), _LARGEST_BLOCK)
    return [
        Task(trial, range(first, min(first + size, replicates)))
        for first in range(0, replicates, size)
        for trial in range(trials)
    ]


class Workers(ExitStack):
    """Computes blocks in this process, until starting worker processes would pay."""

    def __init__(self, machine: Machine, replicates: int) -> None:
        """`replicates` is about how many it will be asked for in all."""
        super().__init__()
        self._machine, self._expected = machine, replicates
        self._client: Client | None = None
        self._done, self._seconds = 0, 0.0

    def compute(
        self, trials: Sequence[Trial], tasks: Sequence[Task]
    ) -> Iterator[tuple[Task, Block]]:
        """Each task with its block, as they finish."""
        for place, task in enumerate(tasks):
            if client := self._cluster(len(tasks), sum(len(t.replicates) for t in tasks[place:])):
                yield from _on_cluster(client, trials, tasks[place:])
                return
            started, work = (
                time.perf_counter(),
                partial(simulate, trials[task.trial], task.replicates),
            )
            block = dask.delayed(work)().compute(scheduler="synchronous")
            self._done += len(task.replicates)
            self._seconds += time.perf_counter() - started
            yield task, block

    def _cluster(self, tasks: int, left_in_this_run: int) -> "Client | None":
        workers, scheduler = min(self._machine.workers or CPU_COUNT, tasks), self._machine.scheduler
        if self._client is None and scheduler != "inline":
            left = max(self._expected - self._done, left_in_this_run)
            saving = self._seconds / max(self._done, 1) * left * (1 - 1 / workers)
            if scheduler == "processes" or saving > _WORKER_START_SECONDS:
                self._client = self.enter_context(_local_cluster(workers))
        return self._client


def _on_cluster(
    client: "Client", trials: Sequence[Trial], tasks: Sequence[Task]
) -> Iterator[tuple[Task, Block]]:
    from distributed import as_completed

    # A trial travels once, as a task and not by `scatter`, so Dask can remake it for a lost worker.
    sent = [client.submit(partial(_itself, trial), pure=False) for trial in trials]
    waiting = {
        client.submit(simulate, sent[task.trial], task.replicates, pure=False): task
        for task in tasks
    }
    for future in as_completed(waiting, loop=client.loop):
        yield waiting.pop(future), future.result()


def _itself(trial: Trial) -> Trial:
    return trial


@contextmanager
def _local_cluster(workers: int) -> Iterator["Client"]:
    from distributed import Client, LocalCluster  # slow to import, and small runs never need it

    with (
        _main_script_hidden(),
        # Dask tells the C library to give memory back at once. A block frees and takes the same
        # arrays each season, and would spend a third of its time getting them back.
        dask.config.set({"distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None}),
        LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            silence_logs=logging.CRITICAL,
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


@contextmanager
def _main_script_hidden() -> Iterator[None]:
    """Keep new processes from running the user's script again, so that it needs no main guard.

    Workers have no use for the script: Dask sends them its functions and classes by value.
    """
    main = vars(sys.modules["__main__"])
    hidden: dict[str, object] = {
        name: main[name] for name in ("__file__", "__spec__") if name in main
    }
    main.update(dict.fromkeys(hidden))
    try:
        yield
    finally:
        main.update(hidden)
