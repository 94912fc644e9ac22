"""A plain function as a procedure, and a rule written for one replicate as one for many."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import field
from typing import Any

import numpy as np

from mse.arrays import Array
from mse.contracts.procedure import Procedure, State
from mse.errors import MseError
from mse.fisheries.observations import Observations
from mse.settings import ADDED_LATER, Number, Whole, settable

_RESERVED = {"name", "based_on", "function", "description", "fishery", "origins", "caveat"}


def per_replicate(rule: Callable[..., float]) -> Callable[..., Array]:
    """Adapt a function that sets one replicate's TAC, so that it can use ordinary `if`s.

    Its observations have no replicate axis: `data.tac[-1]` is a number.
    """

    @functools.wraps(rule)
    def for_all(data: Observations, **parameters: Any) -> Array:
        tacs = (rule(data.select(i), **parameters) for i in range(data.tac.shape[1]))
        return np.array([np.nan if tac is None else tac for tac in tacs])

    return for_all


def procedure_class(function: Callable[..., Any]) -> type[Procedure]:
    """A procedure whose settings are the function's parameters after the first."""
    name = getattr(function, "__name__", type(function).__name__)
    named = (inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY)
    everything = list(inspect.signature(function).parameters.values())
    if not everything:
        raise MseError(f"The rule {name} should take the observations: def {name}(data): ...")
    parameters = [each for each in everything[1:] if each.kind in named]
    names = [each.name for each in parameters]
    taken = _RESERVED | set(dir(Procedure)) | {each.name for each in settable(Procedure)}
    if clash := sorted(taken.intersection(names) - set(ADDED_LATER)):
        raise MseError(f"'{clash[0]}' has a meaning for every procedure. Rename it in {name}.")

    def decide(self: Procedure, data: Observations, state: State) -> Any:
        return function(data, **{each: getattr(self, each) for each in names})

    decide.__wrapped__ = function  # type: ignore[attr-defined]  # so a failure names its line
    body: dict[str, Any] = {"decide": decide, "__module__": "__main__", "__annotations__": {}}
    for each in parameters:
        body["__annotations__"][each.name] = _type_of(each)
        if each.default is not each.empty:
            body[each.name] = field(default_factory=functools.partial(_same, each.default))
        else:  # or it would take the default of an inherited setting of its name
            body[each.name] = field()
    return type(name, (Procedure,), body)


def _type_of(parameter: inspect.Parameter) -> Any:
    """A default says what a setting may be: `gain=1` takes any number."""
    if parameter.annotation in (int, "int"):
        return Whole
    if parameter.annotation in (float, "float") or type(parameter.default) is float:
        return Number
    return {int: Whole | Number, bool: bool, str: str}.get(type(parameter.default), Any)


def _same(value: Any) -> Any:
    return value
