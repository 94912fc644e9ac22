"""Where each input comes from.

A shipped entry gives each of its values an origin: published, derived or assumed. That origin
holds only while the value is the shipped one. Any other value is the user's.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from mse.config import catalogue
from mse.config.entries import Entry, describe, realise
from mse.config.tree import leaves, plain

_USER = "user: set for this run"


@dataclass(frozen=True)
class Input:
    of: str
    """The name of the fishery, model or procedure."""
    setting: str
    value: str
    origin: str
    note: str


def inputs(group: str, entry: Entry[Any]) -> list[Input]:
    """The entry's inputs, with those that share an origin's record on one line."""
    shipped, origins = {}, {}
    if entry.based_on in catalogue.names(group):
        tree = describe(group, entry.based_on)
        shipped, origins = dict(leaves(plain(realise(group, tree).value))), tree.get("origins", {})

    rows: dict[tuple[str, str], dict[str, Any]] = {}
    for path, value in leaves(plain(entry.value)):
        if path in shipped and shipped[path] == value:
            key = covering(path, origins)
            if key is None or value is None:
                continue
            origin = origins[key]
        elif entry.based_on is None and value in (None, {}, []):
            continue
        else:
            table, _, last = path.rpartition(".")
            key, origin = table if last.isdecimal() else path, _USER
        rows.setdefault((key, origin), {})[path.removeprefix(key).lstrip(".")] = value
    return [
        Input(entry.name, f"{group}.{key}", _show(values), *origin.split(": ", 1))
        for (key, origin), values in rows.items()
    ]


def covering(path: str, origins: Iterable[str]) -> str | None:
    """The most specific of the origins' keys that covers a setting."""
    return max((key for key in origins if f"{path}.".startswith(f"{key}.")), key=len, default=None)


def _show(values: dict[str, Any]) -> str:
    if len(values) > 3 and all(key.isdecimal() for key in values):
        return f"{len(values)} seasons, {min(values)} to {max(values)}"
    shown = {k: f"{v:g}" if isinstance(v, float) else str(v) for k, v in values.items()}
    return ", ".join(f"{key}={text}" if key else text for key, text in shown.items())
