"""Applies a procedure season by season, and holds the TAC wherever the rule fails.

A run and real advice both go through this, so the rule that was tested is the one that advises.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from mse.arrays import Array, read_only
from mse.contracts.procedure import Decision, Procedure, State, emergency_of
from mse.errors import MseError
from mse.fisheries.observations import Observations
from mse.simulation.failures import Failure, definition, locate, tally


@dataclass
class Ruling:
    """One season's outcome for a block of replicates."""

    wanted: Array
    """What the rule asked for, and NaN where it failed."""
    stages: list[tuple[str, Array]] = field(default_factory=list)
    """The TAC after each limit."""
    tac: Array = field(init=False)
    extras: dict[str, Array] = field(default_factory=dict)
    """The decision's optional arrays, by name."""
    steps: Mapping[str, Array | float] = field(default_factory=dict)
    """Of the last part of the block that was decided: whole only for a single replicate."""
    allocation: Mapping[str, Array] = field(default_factory=dict)

    @property
    def failed(self) -> Array:
        return np.isnan(self.wanted)


class Manager:
    """Sets the TAC for one block of replicates."""

    def __init__(self, procedure: Procedure, data: Observations, replicates: range) -> None:
        self._procedure, self._replicates = procedure, replicates
        self._emergency = emergency_of(procedure)
        self._asked: list[float] = []
        self.decided: int | None = None
        """The last season for which the rule was asked."""
        self.failures: list[Failure] = []
        self._source = definition(procedure.decide)
        try:
            self.state = {name: np.array(v) for name, v in procedure.first_state(data).items()}
        except Exception as error:
            raise MseError(
                f"The procedure's first_state failed: {locate(error)} ({error})."
            ) from error
        for name, value in self.state.items():
            if value.ndim == 0:
                self.state[name] = np.full(len(replicates), value)
            elif value.shape[-1] != len(replicates):
                raise MseError(f"The last axis of the state '{name}' should be the replicate.")

    def decide(self, data: Observations) -> Ruling:
        """Where the rule fails, the TAC and the rule's state stay as they were."""
        procedure, last = self._procedure, data.tac[-1]
        if self.decided is not None and data.year < self.decided + procedure.interval:
            ruling = Ruling(wanted=last)
        else:
            ruling = Ruling(wanted=np.full(last.shape, np.nan))
            alone = self._first_alone(data) if self._is_check_due() else np.nan
            self._attempt(data, slice(0, last.size), ruling)
            if abs(alone - ruling.wanted[0]) > 1e-3 * max(abs(alone), last[0]):
                raise MseError(
                    f"The rule at {self._source} gives replicate 0 a TAC of {ruling.wanted[0]:g} "
                    f"for {data.year} among the others, but {alone:g} alone. A TAC must rest on "
                    "its own replicate's data only: give each mean, sum or the like axis=0, and "
                    "draw no random numbers."
                )
            self.decided = data.year
            self._asked.append(ruling.wanted[0])
            self.failures = tally(self.failures)
            self._limit(ruling, data)
        if self._emergency is not None:
            ruling.extras.setdefault("emergency", np.zeros(last.shape))
        limited = ruling.stages[-1][1] if ruling.stages else ruling.wanted
        ruling.tac = np.where(ruling.failed, last, limited)
        try:
            ruling.allocation = procedure.allocate(read_only(ruling.tac), self._view(slice(None)))
        except Exception as error:
            raise MseError(
                f"The procedure's allocate failed in {data.year}: {locate(error)} ({error})."
            ) from error
        self.state |= {k: np.array(v) for k, v in ruling.allocation.items() if k in self.state}
        return ruling

    def _limit(self, ruling: Ruling, data: Observations) -> None:
        """The emergency rule counts as used where it let the TAC fall further than usual."""
        limits, last, own = self._procedure.limits, data.tac[-1], ruling.extras.pop("max_cut", None)
        ruling.stages = list(limits.stages(ruling.wanted, last, own))
        if self._emergency is not None:
            usual = ruling.stages[-1][1] if ruling.stages else ruling.wanted
            cut = self._emergency.largest_cut(data, limits.largest_cut(own))
            ruling.stages = list(limits.stages(ruling.wanted, last, cut))
            ruling.extras["emergency"] = (ruling.stages[-1][1] < usual).astype(float)

    def _is_check_due(self) -> bool:
        """After 2, 4, 8... decisions in a run's first block, if the rule moves the TAC at all."""
        is_first_of_many = self._replicates.start == 0 and len(self._replicates) > 1
        return is_first_of_many and len(self._asked).bit_count() == 1 and len({*self._asked}) > 1

    def _first_alone(self, data: Observations) -> float:
        """The first replicate's TAC without the others, which shows up a forgotten `axis=0`."""
        try:
            return float(_tac_of(self._ask(data, slice(1)), 1)[0])
        except Exception:  # failures are judged on the whole block
            return np.nan

    def _ask(self, data: Observations, part: slice) -> Decision:
        with np.errstate(all="ignore"):  # a NaN that matters is reported as a failure
            answer = self._procedure.decide(data.select(part), self._view(part))
        return answer if isinstance(answer, Decision) else Decision(answer)

    def _view(self, part: slice) -> State:
        return {name: read_only(value[..., part]) for name, value in self.state.items()}

    def _attempt(self, data: Observations, part: slice, ruling: Ruling) -> None:
        """Decide for a part of the block. A part that raises is tried again in halves."""
        size = part.stop - part.start
        try:
            decision = self._ask(data, part)
        except Exception as error:
            if size == 1:
                self._fail(locate(error), str(error), data.year, part, np.array([True]))
            else:
                middle = part.start + size // 2
                self._attempt(data, slice(part.start, middle), ruling)
                self._attempt(data, slice(middle, part.stop), ruling)
            return
        tac, good = _tac_of(decision, size), np.ones(size, dtype=bool)
        for cause, bad in {
            "the fit did not converge": np.logical_not(decision.converged),
            "the TAC was not a finite number": ~np.isfinite(tac),
            "the TAC was negative": tac < 0,
        }.items():
            if np.any(bad):
                self._fail(f"{cause}, from {self._source}", "", data.year, part, good & bad)
                good &= ~bad
        ruling.wanted[part], ruling.steps = np.where(good, tac, np.nan), decision.steps
        for name in ("max_cut", "preliminary_tac"):
            if (value := getattr(decision, name)) is not None:
                whole = ruling.extras.setdefault(name, np.full(ruling.wanted.shape, np.nan))
                whole[part] = np.where(good, value, np.nan)
        self._remember(decision.state, part, good)

    def _remember(self, changes: State, part: slice, good: Array) -> None:
        for name, value in changes.items():
            if name not in self.state:
                raise MseError(f"The procedure changed the state '{name}', which it never started.")
            old = self.state[name][..., part]
            if np.shape(value) not in ((), old.shape):
                raise MseError(
                    f"The state '{name}' changed shape: {old.shape} to {np.shape(value)}."
                )
            merged = np.where(good, value, old)
            self.state[name] = self.state[name].astype(merged.dtype)
            self.state[name][..., part] = merged

    def _fail(self, cause: str, message: str, year: int, part: slice, where: Array) -> None:
        if where.any():
            first = self._replicates[part.start + int(where.argmax())]
            self.failures.append(Failure(cause, message, int(where.sum()), year, first))


def _tac_of(decision: Decision, size: int) -> Array:
    try:
        tac = np.ma.filled(decision.tac, np.nan)
    except (ValueError, TypeError):
        tac = np.array(None)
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
