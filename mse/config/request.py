"""What a user asked of a command, laid over the stored config that it names."""

from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import Any, TypeVar

from mse.config import catalogue
from mse.config.build import build, setting_names
from mse.config.checksums import checksums, warn_of_changes
from mse.config.data import fishery_tree
from mse.config.entries import Entry, all_settings, describe, realise
from mse.config.reference_set import SUMMARY_ROWS, Models, expand
from mse.errors import MseError, unknown
from mse.fisheries.reading.roles import DataSettings
from mse.trees import Tree, leaves, merged, paths

T = TypeVar("T")


class Request:
    """Names that no part of the command takes are refused as soon as the request is made."""

    def __init__(
        self, given: Mapping[str, Any], groups: Sequence[str], classes: Sequence[type] = ()
    ) -> None:
        self._given = {
            key: value for key, value in given.items() if "." in key or value is not None
        }
        config = self._given.pop("config", None)
        self._stored = {} if config is None else _read_config(Path(config).expanduser())
        self._fishery: Entry[Any] | None = None
        stored = self._stored.get("checksums")
        if not isinstance(stored, Mapping | None):
            raise MseError(f"In '{config}', checksums should map files to their checksums.")
        warn_of_changes(
            {
                str(k): v
                for k, v in (stored or {}).items()
                if str(k).endswith(".py") or not self._has_new_data
            }
        )
        data = ["data", *setting_names(DataSettings, "data.")] if "fishery" in groups else []
        known = [
            *groups,
            *data,
            "config",
            "out",
            *(name for c in classes for name in setting_names(c)),
        ]
        # A run's config may also be fitted or advised from, which need only some of it.
        theirs = [name for name in self._stored if name not in _OF_A_RUN]
        if "parameter" in theirs and "parameter" not in known:
            raise MseError(f"'{config}' is the config of a tuning. Repeat it with: mse tune")
        for name in (*self._given, *theirs):
            if str(name).split(".")[0] not in known:
                raise unknown("setting", name, known + self._inner_names(groups))

    def entry(self, group: str, default: str | None = None) -> Entry[Any]:
        fishery = self._fishery.based_on if self._fishery else None
        return realise(group, merged(self._choice(group, fishery, default), self._changes(group)))

    def fishery(self) -> Entry[Any]:
        source, base = self._given.get("data"), {}
        if source is not None and "fishery" in self._given:
            raise MseError(
                "Give data= or fishery=, not both. To add a table to a fishery: data.also="
            )
        if source is None:
            base = self._choice("fishery")
        own = base.pop("data", {})
        reading = merged(own if isinstance(own, Mapping) else {"file": own}, self._changes("data"))
        source = reading.pop("file", source)
        stored = self._stored.get("checksums") or {}
        files = {
            k: v for k, v in stored.items() if not k.endswith(".py") and not self._has_new_data
        }
        if source is not None or reading:
            base, paths_read = fishery_tree(source, _data_settings(reading), base)
            files |= checksums(paths_read)
        entry = realise("fishery", merged(base, self._changes("fishery")))
        self._fishery = replace(entry, checksums=files)
        return self._fishery

    @property
    def _has_new_data(self) -> bool:
        return "data" in self._given or "fishery" in self._given

    def models(self) -> Models:
        changes, tree = self._changes("om"), self._choice("om")
        name = str(changes.get("name", tree["name"]))
        own = {each.get("fishery") for each in (tree, *expand(tree, changes)[0])} - {None}
        if len(own) > 1:
            raise MseError(f"The models of '{name}' belong to different fisheries. Keep to one.")
        own_fishery = own.pop() if own else None
        if own_fishery:
            self._bring(own_fishery, name)
        fishery = self.fishery()
        members, weights = expand(self._choice("om", fishery.based_on), changes)
        entries = tuple(realise("om", member) for member in _without_foreign(members, changes))
        if reserved := [entry.name for entry in entries if entry.name in SUMMARY_ROWS]:
            raise MseError(f"A model cannot be called {reserved[0]}: summaries use that name.")
        return Models(name, entries, tuple(weights), fishery, own_fishery)

    def settings_of(self, group: str) -> set[str]:
        """The first part of each name that the chosen entry, or any member of it, can take."""
        choice = self._choice(group, default="none" if group == "robustness" else None)
        own_code = {k: v for k, v in self._changes(group).items() if k in ("function", "model")}
        is_custom = choice.get("based_on") == "custom"
        members, _ = expand(choice, own_code if is_custom else {})
        names = {name for member in members for name in all_settings(group, member)}
        return names | {"name", "members"} | (set(own_code) if is_custom else set())

    def options(self, cls: type[T], defaults: Tree | None = None) -> T:
        """The settings that belong to one class, laid over any defaults that can change in part."""
        names = {field.name for field in fields(cls)}  # type: ignore[arg-type]
        layers = [
            {key: value for key, value in source.items() if str(key).split(".")[0] in names}
            for source in (self._stored, self._given)
        ]
        return build(cls, merged(merged(defaults or {}, layers[0]), layers[1]))

    def _bring(self, fishery: str, om: str) -> None:
        if self._has_new_data:
            raise MseError(
                f"om={om} brings its own fishery ({fishery}). For yours, take om=production_set. "
                "To change one of its inputs, set it: fishery.current_tac=80"
            )
        stored = self._stored.get("fishery")
        if not (isinstance(stored, Mapping) and stored.get("based_on") == fishery):
            self._stored["fishery"] = fishery

    def _choice(self, group: str, fishery: str | None = None, default: str | None = None) -> Tree:
        given = self._given.get(group, self._stored.get(group, default))
        if given is None:
            options = ", ".join(catalogue.names(group))
            options += ". Or give your own with data=FILE" * (group == "fishery")
            raise MseError(f"Say which {catalogue.GROUPS[group]} with {group}=, one of: {options}.")
        return describe(group, given, fishery)

    def _changes(self, group: str) -> Tree:
        changes = {
            key.removeprefix(f"{group}."): value
            for source in (self._stored, self._given)
            for key, value in source.items()
            if str(key).startswith(f"{group}.")
        }
        return merged({}, changes)

    def _inner_names(self, groups: Sequence[str]) -> list[str]:
        """The settings of whichever entries can be found, for one that lacks its prefix."""
        names = []
        for group in groups:
            try:
                tree = expand(self._choice(group), {})[0][0]
                names += paths(all_settings(group, tree), f"{group}.")
            except MseError:
                continue
        return names


_OF_A_RUN = (
    *catalogue.GROUPS,
    "replicates",
    "years",
    "seed",
    "observation",
    "implementation",
    "keep",
    "checksums",
)


def _without_foreign(members: list[Tree], changes: Tree) -> list[Tree]:
    """In a set of unlike models, a setting applies to those that have it."""
    has = [set(all_settings("om", member)) for member in members]
    shared = {path.split(".")[0] for path, _ in leaves(changes)} & set().union(*has)
    return [
        {key: value for key, value in member.items() if key in own or key not in shared}
        for member, own in zip(members, has, strict=True)
    ]


def _data_settings(reading: Tree) -> DataSettings:
    for name in set(reading) & {"units", "unit", "current_tac", "name"}:
        raise unknown(
            "setting", f"data.{name}", ["fishery.units", "fishery.current_tac", "fishery.name"]
        )
    return build(DataSettings, reading, "data.")


def _read_config(path: Path) -> Tree:
    return catalogue.read_yaml(path / "config.yaml" if path.is_dir() else path)
