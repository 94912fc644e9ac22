"""Spreads a command's work over this machine's cores, with forks.

A fork starts in milliseconds with everything imported and conditioned, where a new Python process
takes seconds. It is safe only on Linux, in a process that is ours and has one thread. Anywhere
else `count` is 1.
"""

import gc
import os
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from importlib import import_module
from itertools import chain
from pathlib import Path
from queue import SimpleQueue
from typing import Any, TypeVar

from mse.execution.fork_pipes import (
    Answer,
    Done,
    ForkLost,
    answer_of,
    opened,
    received,
    send,
    started,
)

Item = TypeVar("Item")
Result = TypeVar("Result")

_UNLIMITED = sys.maxsize
_most = 1


def allow() -> None:
    """The process is a command's own, so no caller can be surprised by a fork."""
    global _most
    _most = _UNLIMITED if sys.platform == "linux" else 1


def limit_to(processes: int) -> None:
    global _most
    _most = min(_most, processes)


def count(pieces: int) -> int:
    """How many processes would share this many pieces of work."""
    if min(_most, pieces) <= 1 or not _has_one_thread():
        return 1
    from dask.system import CPU_COUNT

    return min(CPU_COUNT if _most == _UNLIMITED else _most, pieces)


def mapped(
    work: Callable[[Item], Result], items: Sequence[Item], preload: Sequence[str] = ()
) -> list[Result]:
    """The results in order. This process works beside any forks, which saves one fork's memory.

    If there are forks, it first imports the modules in `preload`. Work that raises is done again
    in its turn, so warnings and errors are the same as without forks.
    """
    found: dict[int, Done] = {}
    processes = count(len(items) + any(name not in sys.modules for name in preload))
    if items and processes > 1:
        with suppress(ForkLost, OSError):
            _share(lambda place: work(items[place]), len(items), processes - 1, preload, found)
    return [found[n].result() if n in found else work(item) for n, item in enumerate(items)]


def _share(
    work: Callable[[int], Any],
    size: int,
    forks: int,
    preload: Sequence[str],
    found: dict[int, Done],
) -> None:
    """Each fork starts on a piece of its own. Then whoever is free takes the next."""

    def untaken() -> Iterator[int]:
        """Counted by an open file's position, which forks share. One could die holding a lock."""
        while (place := forks + os.lseek(counter.fileno(), 1, os.SEEK_CUR) - 1) < size:
            gc.collect(1)  # of the last piece: a figure, say, is full of cycles
            yield place

    def or_stop(place: int) -> Any:
        try:
            return work(place)
        except Exception:
            os.lseek(counter.fileno(), size, os.SEEK_CUR)  # so no more are taken
            raise

    def in_fork(first: int) -> dict[int, Answer]:
        return {place: answer_of(or_stop, place) for place in chain([first], untaken())}

    with _alone(), tempfile.TemporaryFile() as counter, started(in_fork, forks) as pipes:
        for first, pipe in enumerate(pipes):
            send(pipe, first)
        with suppress(Exception):  # and it will fail again later
            for name in preload:
                import_module(name)
        with suppress(Exception):
            for place in untaken():
                found[place] = Done.of(or_stop, place)
        for pipe in pipes:
            found |= {place: opened(answer) for place, answer in received(pipe).items() if answer}


def stream(
    work: Callable[[Item], Result],
    items: Sequence[Item],
    receive: Callable[[Item, Result], object],
) -> None:
    """Hands over each result as it finishes. Dask's local scheduler keeps only a few under way.

    Work that raises in a fork is done again here, so its error is the same as without forks.
    """
    from concurrent.futures import ThreadPoolExecutor

    import dask.threaded

    def ask(place: int) -> Answer:
        pipe = idle.get()
        try:
            send(pipe, place)
            answer: Answer = received(pipe)
        finally:
            idle.put(pipe)
        return answer

    def finished(key: str, answer: Answer, _graph: Any, state: Any, _worker: Any) -> None:
        item, state["cache"][key] = items[places[key]], None
        receive(item, opened(answer).result() if answer else work(item))

    # Dask starts from the key that sorts last.
    places = {f"piece {len(items) - place:09}": place for place in range(len(items))}
    graph = {key: (ask, place) for key, place in places.items()}
    processes, hooks = count(len(items)), [(None, None, None, finished, None)]
    with (
        _alone(),
        ThreadPoolExecutor(processes + 1) as threads,  # of which none starts until it has work
        started(partial(answer_of, lambda place: work(items[place])), processes) as pipes,
    ):
        idle = SimpleQueue[Any]()
        for pipe in pipes:
            idle.put(pipe)
        dask.threaded.get(graph, list(graph), pool=threads, callbacks=hooks)


@contextmanager
def _alone() -> Iterator[None]:
    """Work that is already shared out makes no more forks, here or in a fork."""
    global _most
    before, _most = _most, 1
    try:
        yield
    finally:
        _most = before


def _has_one_thread() -> bool:
    """A library's own threads count too. One that has just been joined may linger for a moment."""
    for _ in range(10 if threading.active_count() == 1 else 0):
        with suppress(OSError):
            if len(list(Path("/proc/self/task").iterdir())) == 1:
                return True
        time.sleep(0.002)
    return False
