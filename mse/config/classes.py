"""The class that an entry names. This is the only place where a YAML file leads to code."""

import logging
import sys
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from hydra.utils import get_object

from mse.config.catalogue import GROUPS, NOUNS
from mse.contracts.function_rule import procedure_class
from mse.errors import MseError
from mse.user_code import loading
from mse.user_code.blame import blame

OWN_CODE = {"procedure": "function", "om": "model"}
_HOME = Path(__file__).parents[2]
_IN_MEMORY = "python object "


@dataclass(frozen=True)
class Code:
    cls: type
    source: str | None = None
    """Where it is, if it is not a class which can be imported."""
    checksums: Mapping[str, str] = field(default_factory=dict)


def code_of(group: str, tree: Mapping[str, Any]) -> Code:
    kind, target = GROUPS[group], tree.get(OWN_CODE.get(group, "")) or tree.get("_target_")
    if isinstance(target, str) and target.startswith(_IN_MEMORY):
        raise MseError(
            f"This {group} was the Python object {target.removeprefix(_IN_MEMORY)}, which a config "
            f"cannot hold. Give it again: mse.run(config=..., {group}=...)"
        )
    if group not in OWN_CODE and not isinstance(target, type):
        if target not in (None, f"mse.{kind.__name__}", f"{kind.__module__}.{kind.__name__}"):
            noun = NOUNS.get(group, group)
            raise MseError(f"A {noun} is data, and cannot name code. Remove _target_: {target}")
        return Code(kind)
    if target is None:
        raise MseError(f"Say where its code is: {group}.{OWN_CODE[group]}=FILE.py:NAME")
    found, source, checksums = target, None, {}
    if isinstance(target, str) and loading.is_reference(target):
        loaded = loading.load(target)
        found, checksums = loaded.value, loaded.checksums
        source = "{}:{}".format(*loading.split(target))
    elif isinstance(target, str):
        found = _imported(target)
    elif not _importable(target):
        source = _IN_MEMORY + getattr(target, "__name__", "object")
    if group == "procedure" and callable(found) and not isinstance(found, type):
        found = procedure_class(found)
    if not (isinstance(found, type) and issubclass(found, kind)):
        function = "a function or " if group == "procedure" else ""
        raise MseError(f"{target} should be {function}a subclass of mse.{kind.__name__}.")
    return Code(found, source, checksums)


def _imported(target: str) -> Any:
    logging.getLogger("hydra.utils").disabled = True  # it logs the error that it raises
    try:
        return get_object(target)
    except (ImportError, ValueError) as error:
        package = target.split(".")[0]
        found = getattr(sys.modules.get(package), "__file__", None)
        is_ours = package in ("procedures", "operating_models")
        if is_ours and found and not Path(found).is_relative_to(_HOME / package):
            message = f"Your '{found}' hides mse's own package {package}. Rename it."
        else:
            advice = "Check the name. Your own code is named as FILE.py:NAME."
            message = f"Cannot import '{target}'. {blame(error) or advice}"
        raise MseError(message) from error


def _importable(target: Any) -> bool:
    module = sys.modules.get(getattr(target, "__module__", ""))
    found = getattr(module, getattr(target, "__qualname__", ""), None)
    return isinstance(target, type) and found is target and target.__module__ != "__main__"
