"""One fishery, model, procedure or test, however it was given: by name, file, mapping or object."""

import dataclasses
import logging
import sys
from collections.abc import Mapping
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any, Generic, TypeVar

from hydra.utils import get_object

from mse import user_code
from mse.config import catalogue
from mse.config.build import build, with_defaults
from mse.config.checksums import checksums
from mse.contracts.function_rule import procedure_class
from mse.contracts.model import OperatingModel
from mse.contracts.procedure import Procedure
from mse.errors import MseError
from mse.fisheries.fishery import Fishery
from mse.settings import settable
from mse.simulation.robustness import Robustness
from mse.trees import Tree, merged, plain

T = TypeVar("T")

_KINDS: dict[str, Any] = {
    "om": OperatingModel,
    "procedure": Procedure,
    "fishery": Fishery,
    "robustness": Robustness,
}
_OWN_CODE = {"procedure": "function", "om": "model"}
_HOME = Path(__file__).parents[2]
_IN_MEMORY = "python object "
ABOUT_THE_ENTRY = (
    *_OWN_CODE.values(),
    "_target_",
    "name",
    "based_on",
    "description",
    "caveat",
    "origins",
    "fishery",
)


@dataclass(frozen=True)
class Entry(Generic[T]):
    group: str
    name: str
    """What results call it."""
    based_on: str | None
    """The shipped entry whose origins hold for the values that are unchanged."""
    value: T
    source: str | None = None
    """Where its code is, if that is not a class which can be imported."""
    checksums: Mapping[str, str] = field(default_factory=dict, compare=False)
    """Of the user's files that it rests on."""

    def settings(self) -> Tree:
        """Every setting written out, so that it does not rest on any default."""
        cls = type(self.value)
        module = "mse" if cls in (Fishery, Robustness) else cls.__module__
        target = self.source or f"{module}.{cls.__qualname__}"
        return {
            "name": self.name,
            "based_on": self.based_on,
            "_target_": target,
            **plain(self.value),
        }


def describe(
    group: str, given: object, fishery: str | None = None, within: tuple[str, ...] = ()
) -> Tree:
    """The entry as a tree of settings, with those that it has for this shipped fishery.

    `within` names the user's entries that are being built on it.
    """
    if isinstance(given, PathLike) or (isinstance(given, str) and _is_path(given)):
        given = catalogue.from_file(group, Path(given).expanduser())
    elif isinstance(given, str):
        given = {"name": given}
    elif isinstance(given, _KINDS[group]):
        return {"name": type(given).__name__, "_target_": type(given), **settings_of_object(given)}
    elif callable(given):
        return {"name": getattr(given, "__name__", "custom").strip("<>"), "_target_": given}
    if not isinstance(given, Mapping):
        raise MseError(f"{group}={given!r} should be a name or a YAML file. See: mse list")

    base = given.get("based_on") or given.get("name")
    if {"_target_", *_OWN_CODE.values()} & set(given) or (
        not given.get("based_on") and _stands_alone(group, given)
    ):
        return merged({"name": "custom"}, given)
    if not isinstance(base, str):
        raise MseError(f"The {group} needs `based_on:`, with one of the names in: mse list")
    if file := catalogue.local_file(group, base):
        if base in within:
            raise MseError(f"'{file}' builds on itself. Change its based_on.")
        own = describe(group, file, fishery, (*within, base))
        return merged(own, {key: value for key, value in given.items() if key != "based_on"})
    tree = {**catalogue.entry(group, base), "name": base, "based_on": base}
    special = tree.pop("for_fishery", {}).get(fishery, {})
    origins = {**tree.get("origins", {}), **special.get("origins", {})}
    return merged({**merged(tree, special), "origins": origins}, given)


def settings_of_object(value: object) -> Tree:
    """Nested settings are opened, so that a part can be changed. Anything else stays as it is."""
    fields = {each.name: getattr(value, each.name) for each in settable(value)}
    nested = (
        name for name, v in fields.items() if dataclasses.is_dataclass(v) or isinstance(v, dict)
    )
    return fields | {name: plain(fields[name]) for name in nested}


def realise(group: str, tree: Mapping[str, Any]) -> Entry[Any]:
    """Check a tree's settings and make its object."""
    value = build(_class_of(group, tree), _values(tree), f"{group}.")
    name, target, source = str(tree["name"]), _target_of(group, tree), None
    files = []
    if isinstance(target, str) and user_code.is_reference(target):
        path, attribute = user_code.split(target)
        files = user_code.files_behind(path)
        source, name = f"{path}:{attribute}", attribute if name == "custom" else name
    elif not isinstance(target, str) and not _importable(target):
        source = _IN_MEMORY + getattr(target, "__name__", "object")
    return Entry(group, name, tree.get("based_on"), value, source, checksums(files))


def all_settings(group: str, tree: Mapping[str, Any]) -> Tree:
    """A tree's settings with the defaults filled in, even if some that it needs are missing."""
    if tree.get("based_on") == "custom" and not {"_target_", _OWN_CODE[group]} & set(tree):
        return {_OWN_CODE[group]: "???"}
    return dict(with_defaults(_class_of(group, tree), _values(tree)))


def _target_of(group: str, tree: Mapping[str, Any]) -> Any:
    fixed = _KINDS[group] if group in ("fishery", "robustness") else None
    target = tree.get(_OWN_CODE.get(group, "_target_")) or tree.get("_target_", fixed)
    if target is None:
        raise MseError(f"Say where its code is: {group}.{_OWN_CODE[group]}=FILE.py:NAME")
    return target


def _class_of(group: str, tree: Mapping[str, Any]) -> type:
    target = found = _target_of(group, tree)
    if isinstance(target, str) and target.startswith(_IN_MEMORY):
        raise MseError(
            f"This {group} was the Python object {target.removeprefix(_IN_MEMORY)}, which a config "
            f"cannot hold. Give it again: mse.run(config=..., {group}=...)"
        )
    if isinstance(target, str):
        found = user_code.load(target) if user_code.is_reference(target) else _imported(target)
    if group == "procedure" and callable(found) and not isinstance(found, type):
        return procedure_class(found)
    if not (isinstance(found, type) and issubclass(found, _KINDS[group])):
        kind = "a function or " if group == "procedure" else ""
        raise MseError(f"{target} should be {kind}a subclass of mse.{_KINDS[group].__name__}.")
    return found


def _imported(target: str) -> Any:
    logging.getLogger("hydra.utils").disabled = True  # it logs the error that it raises
    try:
        return get_object(target)
    except (ImportError, ValueError) as error:
        package = target.split(".")[0]
        found = getattr(sys.modules.get(package), "__file__", None)
        if (
            package in ("procedures", "operating_models")
            and found
            and not Path(found).is_relative_to(_HOME / package)
        ):
            raise MseError(
                f"Your '{found}' hides mse's own package {package}. Rename it."
            ) from error
        raise MseError(
            f"Cannot import '{target}'. Check the name. Your own code is named as FILE.py:NAME."
        ) from error


def _importable(target: Any) -> bool:
    module = sys.modules.get(getattr(target, "__module__", ""))
    found = getattr(module, getattr(target, "__qualname__", ""), None)
    return isinstance(target, type) and found is target and target.__module__ != "__main__"


def _values(tree: Mapping[str, Any]) -> Tree:
    return {key: value for key, value in tree.items() if key not in ABOUT_THE_ENTRY}


def _is_path(text: str) -> bool:
    return text.lower().endswith((".yaml", ".yml")) or "/" in text or "\\" in text


def _stands_alone(group: str, given: Mapping[str, Any]) -> bool:
    if group == "robustness":
        return len(given) > ("name" in given) and given.get("name") not in catalogue.names(group)
    own_data = "data" in given and (
        not isinstance(given["data"], Mapping) or "file" in given["data"]
    )
    return "members" in given or own_data or {"catch", "indices"} <= set(given)
