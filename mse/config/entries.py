"""One fishery, model, procedure or test, however it was given: by name, file, mapping or object."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, Generic, TypeVar

from hydra.utils import get_class

from mse.config import catalogue
from mse.config.build import build, with_defaults
from mse.config.tree import Tree, merged, plain
from mse.errors import MseError
from mse.fisheries.fishery import Fishery
from mse.simulation.model import OperatingModel
from mse.simulation.procedure import FunctionRule, Procedure
from mse.simulation.robustness import Robustness

T = TypeVar("T")

_KINDS: dict[str, Any] = {
    "om": OperatingModel,
    "procedure": Procedure,
    "fishery": Fishery,
    "robustness": Robustness,
}
ABOUT_THE_ENTRY = ("_target_", "name", "based_on", "description", "caveat", "origins", "fishery")


@dataclass(frozen=True)
class Entry(Generic[T]):
    group: str
    name: str
    """What results call it."""
    based_on: str | None
    """The shipped entry whose origins hold for the values that are unchanged."""
    value: T

    def settings(self) -> Tree:
        """Every setting written out, so that it does not rest on any default."""
        cls = type(self.value)
        module = "mse" if cls in (Fishery, Robustness) else cls.__module__
        about = {"name": self.name, "based_on": self.based_on}
        return {**about, "_target_": f"{module}.{cls.__qualname__}", **plain(self.value)}


def describe(group: str, given: object, fishery: str | None = None) -> Tree:
    """The entry as a tree of settings, with those that it has for this shipped fishery."""
    if isinstance(given, PathLike) or (isinstance(given, str) and _is_path(given)):
        given = catalogue.from_file(group, Path(given).expanduser())
    elif isinstance(given, str):
        given = {"name": given}
    elif isinstance(given, _KINDS[group]):
        fields = {f.name: getattr(given, f.name) for f in dataclasses.fields(given)}
        opened = {k: v if callable(v) else plain(v) for k, v in fields.items()}
        return {"name": type(given).__name__, "_target_": type(given), **opened}
    elif group == "procedure" and callable(given) and not isinstance(given, type):
        name = getattr(given, "__name__", "custom").strip("<>")
        return {"name": name, "_target_": FunctionRule, "function": given}
    if not isinstance(given, Mapping):
        raise MseError(f"{group}={given!r} should be a name or a YAML file. See: mse list")

    base = given.get("based_on") or given.get("name")
    if "_target_" in given or (not given.get("based_on") and _stands_alone(group, given)):
        return merged({"name": "custom"}, given)
    if not isinstance(base, str):
        raise MseError(f"The {group} needs `based_on:`, with one of the names in: mse list")
    tree = {**catalogue.entry(group, base), "name": base, "based_on": base}
    special = tree.pop("for_fishery", {}).get(fishery, {})
    origins = {**tree.get("origins", {}), **special.get("origins", {})}
    return merged({**merged(tree, special), "origins": origins}, given)


def realise(group: str, tree: Mapping[str, Any]) -> Entry[Any]:
    """Check a tree's settings and make its object."""
    cls = _class_of(group, tree)
    if cls is FunctionRule and not callable(tree.get("function")):
        raise MseError(
            f"This procedure was the Python function {tree.get('function')}, which a file cannot "
            "hold. Pass it again: mse.run(config=..., procedure=the_function)"
        )
    value = build(cls, _values(tree), f"{group}.")
    return Entry(group, str(tree["name"]), tree.get("based_on"), value)


def all_settings(group: str, tree: Mapping[str, Any]) -> Tree:
    """A tree's settings with the defaults filled in, even if some that it needs are missing."""
    return dict(with_defaults(_class_of(group, tree), _values(tree)))


def _class_of(group: str, tree: Mapping[str, Any]) -> type:
    cls = tree.get("_target_", _KINDS[group] if group in ("fishery", "robustness") else None)
    if isinstance(cls, str):
        try:
            cls = get_class(cls)
        except (ImportError, ValueError) as error:
            raise MseError(f"Cannot import {group}._target_ '{cls}'. Check its name.") from error
    if not (isinstance(cls, type) and issubclass(cls, _KINDS[group])):
        raise MseError(f"{group}._target_ should name a subclass of {_KINDS[group].__name__}.")
    return cls


def _values(tree: Mapping[str, Any]) -> Tree:
    return {key: value for key, value in tree.items() if key not in ABOUT_THE_ENTRY}


def _is_path(text: str) -> bool:
    return text.lower().endswith((".yaml", ".yml")) or "/" in text or "\\" in text


def _stands_alone(group: str, given: Mapping[str, Any]) -> bool:
    if group == "robustness":
        return len(given) > ("name" in given) and given.get("name") not in catalogue.names(group)
    return "members" in given or {"catch", "indices"} <= set(given)
