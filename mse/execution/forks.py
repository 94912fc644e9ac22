"""Spreads a command's work over this machine's cores, with forks under Dask's local scheduler.

A fork starts in milliseconds with everything imported and conditioned, where a new Python process
takes seconds. It is safe only on Linux, in a process that is ours and has one thread. Anywhere
else `count` is 1.
"""

import gc
import os
import pickle
import socket
import sys
import tempfile
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from importlib import import_module
from itertools import chain
from pathlib import Path
from queue import SimpleQueue
from typing import Any, TypeAlias, TypeVar

from mse.errors import MseWarning
from mse.execution.interrupts import interrupts_put_off

Item = TypeVar("Item")
Result = TypeVar("Result")
_Answer: TypeAlias = tuple[bytes, list[Any]] | None
"""A pickle and the memory of its arrays, or None if the work failed."""

_UNLIMITED = sys.maxsize
_most = 1


class ForkLost(Exception):
    """A fork ended before its work did, as when the system runs out of memory."""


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
    at the end, so its error is the same as without forks.
    """
    found: dict[int, Result] = {}
    processes = count(len(items) + any(name not in sys.modules for name in preload))
    if items and processes > 1:
        with suppress(ForkLost, OSError):
            _share(lambda place: work(items[place]), len(items), processes - 1, preload, found)
    return [found[place] if place in found else work(item) for place, item in enumerate(items)]


def _share(
    work: Callable[[int], Result],
    size: int,
    forks: int,
    preload: Sequence[str],
    found: dict[int, Result],
) -> None:
    """Each fork starts on a piece of its own. Then whoever is free takes the next."""

    def untaken() -> Iterator[int]:
        """Counted by an open file's position, which forks share. One could die holding a lock."""
        while (place := forks + os.lseek(counter.fileno(), 1, os.SEEK_CUR) - 1) < size:
            gc.collect(1)  # of the last piece: a figure, say, is full of cycles
            yield place

    def in_fork(first: int) -> dict[int, _Answer]:
        return {place: _answer(work, place) for place in chain([first], untaken())}

    with tempfile.TemporaryFile() as counter, _forks(in_fork, forks) as pipes:
        for first, pipe in enumerate(pipes):
            _send(pipe, first)
        with suppress(Exception):  # and it will fail again later
            for name in preload:
                import_module(name)
        with suppress(Exception), _alone():
            for place in untaken():
                found[place] = work(place)
        for pipe in pipes:
            for place, answer in _received(pipe).items():
                if answer:
                    found[place] = _opened(answer)


def stream(
    work: Callable[[Item], Result],
    items: Sequence[Item],
    receive: Callable[[Item, Result], object],
) -> None:
    """Hands over each result as it finishes. Only a few are ever under way.

    Work that raises in a fork is done again here, so its error is the same as without forks.
    """
    from concurrent.futures import ThreadPoolExecutor

    import dask.threaded

    def ask(place: int) -> _Answer:
        pipe = idle.get()
        try:
            _send(pipe, place)
            answer: _Answer = _received(pipe)
        finally:
            idle.put(pipe)
        return answer

    def finished(key: str, answer: _Answer, _graph: Any, state: Any, _worker: Any) -> None:
        item, state["cache"][key] = items[places[key]], None
        receive(item, _opened(answer) if answer else work(item))

    # Dask starts from the key that sorts last.
    places = {f"piece {len(items) - place:09}": place for place in range(len(items))}
    graph = {key: (ask, place) for key, place in places.items()}
    processes, hooks = count(len(items)), [(None, None, None, finished, None)]
    with (
        ThreadPoolExecutor(processes + 1) as threads,  # of which none starts until it has work
        _forks(partial(_answer, lambda place: work(items[place])), processes) as pipes,
    ):
        idle = SimpleQueue[Any]()
        for pipe in pipes:
            idle.put(pipe)
        dask.threaded.get(graph, list(graph), pool=threads, callbacks=hooks)


@contextmanager
def _alone() -> Iterator[None]:
    """Work that is already shared out makes no more forks."""
    global _most
    before, _most = _most, 1
    try:
        yield
    finally:
        _most = before


@contextmanager
def _forks(work: Callable[[int], Any], processes: int) -> Iterator[list[Any]]:
    """A pipe to each. One that they shared would hang if a fork died in the middle of an answer."""
    import multiprocessing

    context, started, pipes = multiprocessing.get_context("fork"), [], []
    _give_back_memory()
    gc.freeze()  # since a search for garbage would copy every page that is shared
    try:
        try:
            with interrupts_put_off():
                for _ in range(processes):
                    ours, theirs = _pipe()
                    with theirs:
                        (fork := context.Process(target=_serve, args=(work, theirs))).start()
                    started.append(fork)
                    pipes.append(ours)
        except OSError:
            raise ForkLost from None
        yield pipes
    finally:
        gc.unfreeze()
        for fork in started:
            fork.kill()
        for fork in started:
            fork.join()
        for pipe in pipes:
            with suppress(OSError):
                pipe.close()


def _pipe() -> tuple[Any, Any]:
    """Its two ends, as files. Python's own pipes copy a large message several times."""
    one, other = socket.socketpair()
    with one, other:
        return one.makefile("rwb"), other.makefile("rwb")


def _send(pipe: Any, content: object) -> None:
    try:
        pickle.dump(content, pipe, protocol=5)
        pipe.flush()
    except OSError:
        raise ForkLost from None


def _received(pipe: Any) -> Any:
    try:
        return pickle.load(pipe)
    except (EOFError, OSError, pickle.UnpicklingError):
        raise ForkLost from None


def _serve(work: Callable[[int], Any], pipe: Any) -> None:
    """A fork makes no forks, and ends with its parent however that ends."""
    from multiprocessing import parent_process

    def watch(parent: Any) -> None:
        parent.join()
        os._exit(1)

    limit_to(1)
    threading.Thread(target=watch, args=[parent_process()], daemon=True).start()
    with suppress(ForkLost):
        while True:
            _send(pipe, work(_received(pipe)))


def _answer(work: Callable[[int], Any], place: int) -> _Answer:
    with suppress(BaseException), warnings.catch_warnings(record=True) as warned:
        result = work(place)
        sys.stdout.flush()
        content, arrays = (result, [str(each.message) for each in warned]), list[Any]()
        return pickle.dumps(content, protocol=5, buffer_callback=arrays.append), arrays
    return None


def _opened(answer: tuple[bytes, list[Any]]) -> Any:
    result, warned = pickle.loads(answer[0], buffers=answer[1])
    for message in warned:
        warnings.warn(message, MseWarning, stacklevel=1)
    return result


def _give_back_memory() -> None:
    """What this process has freed would otherwise stay with it, beside all that the forks take."""
    import ctypes

    with suppress(AttributeError):  # only the GNU C library has this
        ctypes.CDLL(None).malloc_trim(0)


def _has_one_thread() -> bool:
    """A library's own threads count too. One that has just been joined may linger for a moment."""
    for _ in range(10 if threading.active_count() == 1 else 0):
        with suppress(OSError):
            if len(list(Path("/proc/self/task").iterdir())) == 1:
                return True
        time.sleep(0.002)
    return False
