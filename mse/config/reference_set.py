"""One operating model, or a reference set of several with weights, on one fishery."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from mse.config import catalogue
from mse.config.build import build
from mse.config.entries import ABOUT_THE_ENTRY, Entry, describe
from mse.config.origins import Input, inputs, shipped_tree
from mse.contracts.model import OperatingModel
from mse.errors import MseError
from mse.fisheries.fishery import Fishery
from mse.settings import NonNegative, settings
from mse.trees import Tree, merged

SUMMARY_ROWS = ("reference_set", "worst_case")


@dataclass(frozen=True)
class Models:
    name: str
    members: tuple[Entry[OperatingModel], ...]
    weights: tuple[float, ...]
    fishery: Entry[Fishery]
    own_fishery: str | None
    """The fishery that the models belong to, if they do not suit any other."""

    @property
    def is_set(self) -> bool:
        return [self.name] != [member.name for member in self.members]

    @property
    def title(self) -> str:
        return self.name if self.own_fishery else f"{self.name} ({self.fishery.name})"

    def settings(self) -> Tree:
        members = [member.settings() for member in self.members]
        om = members[0]
        if self.is_set:
            weighted = zip(members, self.weights, strict=True)
            om = {
                "name": self.name,
                "members": {m["name"]: {**m, "weight": w} for m, w in weighted},
            }
        return {"om": {**om, "fishery": self.own_fishery}, "fishery": self.fishery.settings()}

    def checksums(self) -> dict[str, str]:
        of_models = {k: v for member in self.members for k, v in member.checksums.items()}
        return {**self.fishery.checksums, **of_models}

    def inputs(self) -> list[Input]:
        fishery = self.fishery.based_on
        shipped = (
            describe("om", self.name, fishery) if self.name in catalogue.shipped_names("om") else {}
        )
        rows = inputs(self.fishery)
        for member in self.members:
            rows += inputs(member, fishery, shipped.get("members", {}).get(member.name))
        return rows

    def caveats(self) -> list[str]:
        """What any use of these models should say about them."""
        said = (shipped_tree(member).get("caveat") for member in self.members)
        return list(dict.fromkeys(caveat for caveat in said if caveat))


@settings
class _Member:
    weight: NonNegative = 1.0


def expand(tree: Tree, changes: Tree) -> tuple[list[Tree], list[float]]:
    """Each member's settings, and the weights.

    A setting of the set applies to every member, and `members.NAME.setting` to one.
    """
    if "members" not in tree:
        return [merged(tree, changes)], [1.0]
    listed = merged(tree, changes)["members"]
    if not isinstance(listed, Mapping) or not isinstance(tree["members"], Mapping) or not listed:
        raise MseError("om.members should map a name to each model's settings: {low: {...}, ...}")
    members, weights = [], []
    for name in listed:
        own, changed = tree["members"].get(name) or {}, changes.get("members", {}).get(name) or {}
        if not (isinstance(own, Mapping) and isinstance(changed, Mapping)):
            raise MseError(f"om.members.{name} should hold settings, such as {{weight: 2}}.")
        identity = {
            k: v for k, v in {**own, **changed}.items() if k in ("based_on", "_target_", "model")
        }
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


def _shared(tree: Mapping[str, Any]) -> Tree:
    return {k: v for k, v in tree.items() if k not in (*ABOUT_THE_ENTRY, "members")}
