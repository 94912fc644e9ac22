"""Applies a procedure season by season, and holds the TAC wherever the rule fails."""

import traceback
from dataclasses import dataclass
from pathlib import Path
from sysconfig import get_path

import numpy as np

from mse.arrays import Array, read_only
from mse.errors import MseError
from mse.fisheries.observations import Observations
from mse.simulation.procedure import Decision, Procedure

_LIBRARIES = (get_path("stdlib"), get_path("purelib"), get_path("platlib"))


@dataclass(frozen=True)
class Failure:
    """One way in which the rule failed: how often, and the first place where it did."""

    cause: str
    message: str
    count: int
    year: int
    replicate: int

    def __str__(self) -> str:
        return self.cause + (f" ({self.message})" if self.message else "")


def tally(failures: list[Failure]) -> list[Failure]:
    """One entry for each cause, in the order in which they first struck."""
    causes: dict[str, list[Failure]] = {}
    for failure in sorted(failures, key=lambda f: (f.year, f.replicate)):
        causes.setdefault(failure.cause, []).append(failure)
    return [
        Failure(cause, same[0].message, sum(f.count for f in same), same[0].year, same[0].replicate)
        for cause, same in causes.items()
    ]


class Manager:
    """Sets the TAC for one block of replicates."""

    def __init__(self, procedure: Procedure, data: Observations, replicates: range) -> None:
        self._procedure, self._replicates = procedure, replicates
        self._first_year = data.year
        self._state = {name: np.array(v) for name, v in procedure.first_state(data).items()}
        self.failures: list[Failure] = []

    def decide(self, data: Observations) -> tuple[Array, Array]:
        """Each replicate's TAC, and where the rule failed. There, TAC and state are kept."""
        last = data.tac[-1]
        if (data.year - self._first_year) % self._procedure.interval:
            return last, np.zeros(last.shape, dtype=bool)
        wanted = np.full(last.shape, np.nan)
        self._attempt(data, slice(0, last.size), wanted)
        self.failures = tally(self.failures)
        failed = np.isnan(wanted)
        return np.where(failed, last, self._procedure.limits.apply(wanted, last)), failed

    def _attempt(self, data: Observations, part: slice, wanted: Array) -> None:
        """Fill in `wanted` for a part of the block. A part that raises is tried again in halves."""
        size = part.stop - part.start
        state = {name: read_only(value[..., part]) for name, value in self._state.items()}
        try:
            decision = self._procedure.decide(data.select(part), state)
        except Exception as error:
            if size == 1:
                self._fail(_locate(error), str(error), data.year, part, np.array([True]))
            else:
                middle = part.start + size // 2
                self._attempt(data, slice(part.start, middle), wanted)
                self._attempt(data, slice(middle, part.stop), wanted)
            return
        tac, good = _tac_of(decision, size), np.ones(size, dtype=bool)
        for cause, bad in {
            "the fit did not converge": np.logical_not(decision.converged),
            "the TAC was not a finite number": ~np.isfinite(tac),
            "the TAC was negative": tac < 0,
        }.items():
            self._fail(cause, "", data.year, part, good & bad)
            good &= ~bad
        wanted[part] = np.where(good, tac, np.nan)
        for name, value in decision.state.items():
            if name not in state:
                raise MseError(f"The procedure changed the state '{name}', which it never started.")
            merged = np.where(good, value, state[name])
            self._state[name] = self._state[name].astype(merged.dtype, copy=False)
            self._state[name][..., part] = merged

    def _fail(self, cause: str, message: str, year: int, part: slice, where: Array) -> None:
        if where.any():
            first = self._replicates[part.start + int(where.argmax())]
            self.failures.append(Failure(cause, message, int(where.sum()), year, first))


def _tac_of(decision: Decision, size: int) -> Array:
    tac = np.asarray(decision.tac)
    if tac.dtype.kind not in "fiu":
        got = f"{type(decision.tac).__name__}, which is not a number"
    elif tac.shape not in ((), (size,)):
        got = f"shape {tac.shape} for a block of {size} replicates"
    else:
        return np.broadcast_to(tac.astype(float), size)
    raise MseError(
        f"The procedure must return one TAC for each replicate, but returned {got}. "
        "Observations are (season, replicate): reduce them along axis 0."
    )


def _locate(error: Exception) -> str:
    """The error's type, and the deepest line of the rule's own code that led to it."""
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames[1:] if not frame.filename.startswith(_LIBRARIES)] or frames
    return f"{type(error).__name__} at {Path(own[-1].filename).name}, line {own[-1].lineno}"
