"""Chooses the models, fishery and procedure of a command, and applies changes to them."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mse.config import catalogue
from mse.config.build import build
from mse.config.entries import Entry, describe, realise
from mse.config.tree import Tree, merged
from mse.errors import MseError
from mse.fisheries.fishery import Fishery
from mse.settings import NonNegative, settings
from mse.simulation.model import OperatingModel

CONFIG_VERSION = 1
SUMMARY_ROWS = ("reference_set", "worst_case")


@dataclass(frozen=True)
class Models:
    """One operating model, or a reference set of several with weights, on one fishery."""

    name: str
    members: tuple[Entry[OperatingModel], ...]
    weights: tuple[float, ...]
    fishery: Entry[Fishery]
    own_fishery: str | None
    """The fishery that the models belong to, if they do not suit any other."""

    def settings(self) -> Tree:
        members = [member.settings() for member in self.members]
        om = members[0]
        if [self.name] != [member.name for member in self.members]:
            weighted = zip(members, self.weights, strict=True)
            om = {
                "name": self.name,
                "members": {m["name"]: {**m, "weight": w} for m, w in weighted},
            }
        return {"om": {**om, "fishery": self.own_fishery}, "fishery": self.fishery.settings()}


class Request:
    """What the user gave, over the stored config that it names. Parts are taken out one by one."""

    def __init__(self, given: Mapping[str, Any]) -> None:
        self._given = {
            key: value for key, value in given.items() if "." in key or value is not None
        }
        config = self._given.pop("config", None)
        self._stored = {} if config is None else _read_config(Path(config).expanduser())

    def entry(self, group: str) -> Entry[Any]:
        return realise(group, merged(self._choice(group), self._changes(group)))

    def models(self) -> Models:
        changes, tree = self._changes("om"), self._choice("om")
        if "members" in tree:
            members, weights = _members(tree, changes)
        else:
            members, weights = [merged(tree, changes)], [1.0]
        entries = tuple(realise("om", member) for member in members)
        if reserved := [entry.name for entry in entries if entry.name in SUMMARY_ROWS]:
            raise MseError(f"A model cannot be called {reserved[0]}: summaries use that name.")
        name = str(changes.get("name", tree["name"]))
        own = {each["fishery"] for each in (tree, *members) if each.get("fishery")}
        if len(own) > 1:
            raise MseError(f"The models of '{name}' belong to different fisheries: {sorted(own)}.")
        own_fishery = own.pop() if own else None
        if own_fishery:
            self._bring(own_fishery, name)
        return Models(name, entries, tuple(weights), self.entry("fishery"), own_fishery)

    def rest(self) -> Tree:
        """The settings that have not been taken."""
        return merged(self._stored, self._given)

    def _bring(self, fishery: str, om: str) -> None:
        if "fishery" in self._given:
            raise MseError(
                f"om={om} brings its own fishery ({fishery}), so leave out fishery=. "
                "To change one of its inputs, set it: fishery.current_tac=80"
            )
        stored = self._stored.get("fishery")
        if not (isinstance(stored, Mapping) and stored.get("based_on") == fishery):
            self._given["fishery"] = fishery

    def _choice(self, group: str) -> Tree:
        given = self._given.pop(group, self._stored.pop(group, None))
        if given is None:
            options = ", ".join(catalogue.names(group))
            raise MseError(f"Say which {catalogue.GROUPS[group]} with {group}=, one of: {options}.")
        return describe(group, given)

    def _changes(self, group: str) -> Tree:
        changes = {}
        for source in (self._stored, self._given):
            for key in [key for key in source if str(key).startswith(f"{group}.")]:
                changes[key.removeprefix(f"{group}.")] = source.pop(key)
        return merged({}, changes)


@settings
class _Member:
    weight: NonNegative = 1.0


_ABOUT_THE_SET = ("name", "based_on", "description", "members", "fishery")


def _members(tree: Tree, changes: Tree) -> tuple[list[Tree], list[float]]:
    """A setting of the set applies to every member. `members.NAME.setting` applies to one."""
    if not isinstance(tree["members"], Mapping) or not tree["members"]:
        raise MseError("om.members should map a name to each model's settings: {low: {...}, ...}")
    members, weights = [], []
    for name in merged(tree, changes)["members"]:
        own, changed = tree["members"].get(name) or {}, changes.get("members", {}).get(name) or {}
        if not (isinstance(own, Mapping) and isinstance(changed, Mapping)):
            raise MseError(f"om.members.{name} should hold settings, such as {{weight: 2}}.")
        identity = {k: v for k, v in {**own, **changed}.items() if k in ("based_on", "_target_")}
        member = describe("om", {"name": str(name), **identity})
        if "members" in member:
            raise MseError(f"om.members.{name} is itself a reference set. List its models instead.")
        for layer in (_shared(tree), own, _shared(changes), changed):
            member = merged(member, layer)
        weight = {"weight": member.pop("weight", 1.0)}
        weights.append(build(_Member, weight, f"om.members.{name}.").weight)
        members.append(member)
    if not any(weights):
        raise MseError("Every weight of the reference set is zero. Give a model some weight.")
    return members, weights


def _shared(tree: Tree) -> Tree:
    return {key: value for key, value in tree.items() if key not in _ABOUT_THE_SET}


def _read_config(path: Path) -> Tree:
    stored = catalogue.read_yaml(path / "config.yaml" if path.is_dir() else path)
    version = stored.pop("format_version", CONFIG_VERSION)
    if version != CONFIG_VERSION:
        raise MseError(f"'{path}' has format {version}, which this mse cannot read. Upgrade mse.")
    return stored
