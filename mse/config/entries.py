"""One fishery, model or procedure, however it was given: by name, file, mapping or object."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, Generic, TypeVar

from hydra.utils import get_class

from mse.config import catalogue
from mse.config.build import build
from mse.config.tree import Tree, merged, plain
from mse.errors import MseError
from mse.fisheries.fishery import Fishery
from mse.simulation.model import OperatingModel
from mse.simulation.procedure import FunctionRule, Procedure

T = TypeVar("T")

_KINDS: dict[str, type] = {"om": OperatingModel, "procedure": Procedure, "fishery": Fishery}
_ABOUT_THE_ENTRY = ("_target_", "name", "based_on", "description", "origins", "fishery")


@dataclass(frozen=True)
class Entry(Generic[T]):
    name: str
    """What results call it."""
    based_on: str | None
    """The shipped entry whose origins hold for the values that are unchanged."""
    value: T

    def settings(self) -> Tree:
        """Every setting written out, so that it does not rest on any default."""
        about = {"name": self.name, "based_on": self.based_on, "_target_": _target(self.value)}
        return {**about, **plain(self.value)}


def describe(group: str, given: object) -> Tree:
    """The entry as a tree of settings that is complete in itself."""
    if isinstance(given, PathLike) or (isinstance(given, str) and _is_path(given)):
        given = catalogue.from_file(group, Path(given).expanduser())
    elif isinstance(given, str):
        given = {"name": given}
    elif isinstance(given, _KINDS[group]):
        fields = {f.name: getattr(given, f.name) for f in dataclasses.fields(given)}  # type: ignore[arg-type]
        opened = {k: v if callable(v) else plain(v) for k, v in fields.items()}
        return {"name": type(given).__name__, "_target_": type(given), **opened}
    elif group == "procedure" and callable(given) and not isinstance(given, type):
        name = getattr(given, "__name__", "custom").strip("<>")
        return {"name": name, "_target_": FunctionRule, "function": given}
    if not isinstance(given, Mapping):
        raise MseError(f"{group}={given!r} should be a name or a YAML file. See: mse list")

    if "_target_" in given or "members" in given or (group == "fishery" and _has_data(given)):
        return merged({"name": "custom"}, given)
    base = given.get("based_on") or given.get("name")
    if not isinstance(base, str):
        raise MseError(f"The {group} needs `based_on:`, with one of the names in: mse list")
    return merged({**catalogue.entry(group, base), "name": base, "based_on": base}, given)


def realise(group: str, tree: Mapping[str, Any], prefix: str | None = None) -> Entry[Any]:
    """Check a tree's settings and make its object."""
    cls = tree.get("_target_", Fishery if group == "fishery" else None)
    if isinstance(cls, str):
        try:
            cls = get_class(cls)
        except (ImportError, ValueError) as error:
            raise MseError(f"Cannot import {group}._target_ '{cls}'. Check its name.") from error
    if not (isinstance(cls, type) and issubclass(cls, _KINDS[group])):
        raise MseError(f"{group}._target_ should name a subclass of {_KINDS[group].__name__}.")
    if cls is FunctionRule and not callable(tree.get("function")):
        raise MseError(
            f"This procedure was the Python function {tree.get('function')}, which a file cannot "
            "hold. Pass it again: mse.run(config=..., procedure=the_function)"
        )
    values = {key: value for key, value in tree.items() if key not in _ABOUT_THE_ENTRY}
    value = build(cls, values, prefix or f"{group}.")
    return Entry(str(tree["name"]), tree.get("based_on"), value)


def _is_path(text: str) -> bool:
    return text.lower().endswith((".yaml", ".yml")) or "/" in text or "\\" in text


def _has_data(given: Mapping[str, Any]) -> bool:
    return "catch" in given and "indices" in given and not given.get("based_on")


def _target(value: object) -> str:
    return f"{type(value).__module__}.{type(value).__qualname__}"
