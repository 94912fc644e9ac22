"""How a rule's failures are named and counted."""

import inspect
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from mse.user_code.blame import INSTALLED

_NOT_THE_RULE = tuple(map(str, (*INSTALLED, Path(__file__).parents[1])))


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


def locate(error: BaseException) -> str:
    """The error's type, and the deepest line of the rule's own code that led to it."""
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if not frame.filename.startswith(_NOT_THE_RULE)] or frames
    kind = "KeyError" if isinstance(error, KeyError) else type(error).__name__
    return f"{kind} at {Path(own[-1].filename).name}, line {own[-1].lineno}"


def definition(rule: Callable[..., object]) -> str:
    """Where a function is written, for a bad value that no single line raised."""
    code = getattr(inspect.unwrap(rule), "__code__", None)
    return f"{Path(code.co_filename).name}, line {code.co_firstlineno}" if code else repr(rule)
