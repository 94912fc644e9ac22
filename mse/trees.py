"""Settings as nested plain data, addressed by dotted paths such as `procedure.limits.max_cut`."""

import dataclasses
from collections.abc import Iterator, Mapping
from os import PathLike, fspath
from typing import Any, TypeAlias

import numpy as np

from mse.settings import settable

Tree: TypeAlias = dict[Any, Any]


def plain(value: Any) -> Any:
    """Dicts, lists, numbers and text that YAML and JSON can hold. A function becomes its name."""
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return {f.name: plain(getattr(value, f.name)) for f in settable(value)}
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, PathLike):
        return fspath(value)
    if callable(value):
        return getattr(value, "__qualname__", type(value).__qualname__)
    return value


def leaves(tree: Mapping[Any, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Each value with its dotted path."""
    for key, value in tree.items():
        if isinstance(value, Mapping) and value:
            yield from leaves(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def paths(tree: Mapping[Any, Any], prefix: str = "") -> list[str]:
    """The names that can be set, without going into tables by season."""
    names = []
    for key, value in tree.items():
        if isinstance(key, str):
            names.append(f"{prefix}{key}")
            if isinstance(value, Mapping):
                names += paths(value, f"{prefix}{key}.")
    return names


def merged(base: Mapping[Any, Any], changes: Mapping[Any, Any], dotted: bool = True) -> Tree:
    """A new tree with the changes laid over the base.

    A top key of the changes may be a dotted path. Deeper ones are names, which may hold a dot.
    """
    tree = dict(base)
    for key, value in changes.items():
        dot = ""
        if isinstance(key, str):
            key, dot, rest = key.partition(".") if dotted else (key, "", "")
            value = {rest: value} if dot else value
            key = int(key) if key.isdecimal() else key
        if isinstance(value, Mapping):
            below = tree[key] if isinstance(tree.get(key), Mapping) else {}
            value = merged(below, value, dotted=bool(dot))
        tree[key] = value
    return tree
