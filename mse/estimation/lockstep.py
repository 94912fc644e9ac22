"""Several searches whose points are evaluated together, since a call costs more than a point."""

import threading
from collections.abc import Callable, Sequence
from queue import SimpleQueue
from typing import Any, TypeAlias, TypeVar

import numpy as np

from mse.arrays import Array

Batched: TypeAlias = Callable[[Array], Array]
"""From many points at once, as (parameter, point), to a value for each."""

Found = TypeVar("Found")


class _Abandoned(Exception):
    """The objective has failed, or the user has stopped it."""


def in_lockstep(objective: Batched, searches: Sequence[Callable[[Batched], Found]]) -> list[Found]:
    """What each search finds when it is given the objective, which runs in this thread alone."""
    running: list[_Paused] = []
    try:
        running.extend(_Paused(search) for search in searches)
        while asking := [each for each in running if each.points is not None]:
            points = [np.asarray(each.points) for each in asking]
            ends = np.cumsum([each.shape[1] for each in points])
            values = np.split(objective(np.hstack(points)), ends[:-1])
            for each, own in zip(asking, values, strict=True):
                each.resume(own)
    finally:
        for each in running:
            each.end()
    return [each.found for each in running]


class _Paused:
    """A search that waits for the values at its `points`. SciPy's can pause only in a thread."""

    def __init__(self, search: Callable[[Batched], Any]) -> None:
        self.points: Array | None = None
        self.found: Any = None
        self._values: SimpleQueue[Array | None] = SimpleQueue()
        self._turn: SimpleQueue[BaseException | None] = SimpleQueue()
        self._thread = threading.Thread(target=self._search, args=[search], daemon=True)
        self._thread.start()
        self._wait()

    def resume(self, values: Array) -> None:
        self._values.put(values)
        self._wait()

    def end(self) -> None:
        self._values.put(None)
        self._thread.join()

    def _wait(self) -> None:
        if (error := self._turn.get()) is not None:
            raise error

    def _search(self, search: Callable[[Batched], Any]) -> None:
        try:
            self.found, self.points = search(self._ask), None
            self._turn.put(None)
        except BaseException as error:
            self._turn.put(error)

    def _ask(self, points: Array) -> Array:
        self.points = points
        self._turn.put(None)
        if (values := self._values.get()) is None:
            raise _Abandoned
        return values
