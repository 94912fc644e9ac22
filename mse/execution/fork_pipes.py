"""Starts forks, and carries questions to them and their answers back."""

import gc
import os
import pickle
import socket
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any, TypeAlias

from mse.errors import MseWarning
from mse.execution.interrupts import interrupts_put_off

Answer: TypeAlias = tuple[bytes, list[Any]] | None
"""A pickle and the memory of its arrays, or None if the work failed."""


class ForkLost(Exception):
    """A fork ended before its work did, as when the system runs out of memory."""


@dataclass(frozen=True)
class Done:
    """A piece of work, whose warnings are held back until its result is asked for."""

    value: Any
    warned: list[str]

    @classmethod
    def of(cls, work: Callable[[int], Any], place: int) -> "Done":
        with warnings.catch_warnings(record=True) as warned:
            return cls(work(place), [str(each.message) for each in warned])

    def result(self) -> Any:
        for message in self.warned:
            warnings.warn(message, MseWarning, stacklevel=1)
        return self.value


@contextmanager
def started(work: Callable[[int], Any], processes: int) -> Iterator[list[Any]]:
    """A pipe to each. One that they shared would hang if a fork died in the middle of an answer."""
    import multiprocessing

    context, forks, pipes = multiprocessing.get_context("fork"), [], []
    _give_back_memory()
    gc.freeze()  # since a search for garbage would copy every page that is shared
    try:
        try:
            with interrupts_put_off():
                for _ in range(processes):
                    ours, theirs = _pipe()
                    with theirs:
                        (fork := context.Process(target=_serve, args=(work, theirs))).start()
                    forks.append(fork)
                    pipes.append(ours)
        except OSError:
            raise ForkLost from None
        yield pipes
    finally:
        gc.unfreeze()
        for fork in forks:
            fork.kill()
        for fork in forks:
            fork.join()
        for pipe in pipes:
            with suppress(OSError):
                pipe.close()


def _pipe() -> tuple[Any, Any]:
    """Its two ends, as files. Python's own pipes copy a large message several times."""
    one, other = socket.socketpair()
    with one, other:
        return one.makefile("rwb"), other.makefile("rwb")


def send(pipe: Any, content: object) -> None:
    try:
        pickle.dump(content, pipe, protocol=5)
        pipe.flush()
    except OSError:
        raise ForkLost from None


def received(pipe: Any) -> Any:
    try:
        return pickle.load(pipe)
    except (EOFError, OSError, pickle.UnpicklingError):
        raise ForkLost from None


def _serve(work: Callable[[int], Any], pipe: Any) -> None:
    """A fork ends with its parent, however that ends."""
    from multiprocessing import parent_process

    def watch(parent: Any) -> None:
        parent.join()
        os._exit(1)

    threading.Thread(target=watch, args=[parent_process()], daemon=True).start()
    with suppress(ForkLost):
        while True:
            send(pipe, work(received(pipe)))


def answer_of(work: Callable[[int], Any], place: int) -> Answer:
    with suppress(BaseException):
        done, arrays = Done.of(work, place), list[Any]()
        sys.stdout.flush()
        return pickle.dumps(done, protocol=5, buffer_callback=arrays.append), arrays
    return None


def opened(answer: tuple[bytes, list[Any]]) -> Done:
    done: Done = pickle.loads(answer[0], buffers=answer[1])
    return done


def _give_back_memory() -> None:
    """What this process has freed would otherwise stay with it, beside all that the forks take."""
    import ctypes

    with suppress(AttributeError):  # only the GNU C library has this
        ctypes.CDLL(None).malloc_trim(0)
