"""Reads `setting=value` words, with Hydra's grammar for the values and for sweeps."""

import itertools
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Glob, Override
from hydra.errors import HydraException

from mse.config import catalogue
from mse.errors import MseError

# Paths and names are taken as typed, since Hydra refuses spaces, brackets and accents.
_TABLES = ("logbook", "survey", "transects", "strata", "samples", "monthly", "annual", "mixture")
_PLACES = (
    *_TABLES,
    "shares",
    "weights_1",
    "weights_2",
    "out",
    "config",
    "against",
    "previous",
    "statistics",
    "parameter",
    "scheduler",
)
_NAMES = ("name", "units", "function", "model", "data", "sheet", "column")
_MOST_VALUES = 1001  # one more than a sweep may have


def parse(words: Sequence[str]) -> dict[str, Any]:
    settings, swept = parse_sweep(words)
    for key in swept:
        raise MseError(
            f"{key} has several values. Sweep over them with `run -m`, or else write a number "
            "with a decimal point and no commas, and a list as [a,b]."
        )
    return settings


def parse_sweep(words: Sequence[str]) -> tuple[dict[str, Any], dict[str, list[Any]]]:
    """The settings with one value, and those with several."""
    settings: dict[str, Any] = {}
    swept: dict[str, list[Any]] = {}
    for word in words:
        key, equals, text = word.lstrip("+").partition("=")
        if key.startswith("-") or not (key and equals and text):
            example = f"{key.lstrip('-') or 'NAME'}={text or 'VALUE'}"
            raise MseError(f"Cannot read '{word}'. Write a setting as {example}, with no spaces.")
        if key in settings or key in swept:
            raise MseError(f"{key} is given twice. Keep one.")
        values, is_sweep = _values(key, text)
        if is_sweep:
            swept[key] = values
        else:
            settings[key] = values[0]
    return settings, swept


def _values(key: str, text: str) -> tuple[list[Any], bool]:
    if key in _PLACES or (key.startswith(("data.", "columns.")) and _is_plain_text(key, text)):
        return [_unquoted(text)], False
    override = _parsed(text)
    if override is not None and override.is_sweep_override():
        if isinstance(pattern := override.value(), Glob) and key in catalogue.GROUPS:
            return pattern.filter([name for name in catalogue.names(key) if name != "custom"]), True
        if not override.is_discrete_sweep() or isinstance(pattern, Glob):
            raise MseError(
                f"Cannot sweep over {key}={text}. List values, or use range(from,to,step)."
            )
        texts = itertools.islice(override.sweep_string_iterator(), _MOST_VALUES)
        values = [_item(key, each) for each in texts]
        return ([text], False) if Path(text).is_file() else (values, True)
    if key in catalogue.GROUPS or key.split(".")[-1] in _NAMES or override is None:
        several = (
            "," in text
            and not Path(text).is_file()
            and (key in (*catalogue.GROUPS, "data") or ".py:" in text)
        )
        return [_unquoted(each) for each in (text.split(",") if several else [text])], several
    return [override.value()], False


def _is_plain_text(key: str, text: str) -> bool:
    """A column's heading or a path, as against a list of them or a size limit's numbers."""
    return not key.startswith("data.size_limit") and not (text[0] == "[" and text[-1] == "]")


def _item(key: str, text: str) -> Any:
    """One value of a sweep, from the text that Hydra gives for it."""
    override = _parsed(text)
    value = text if override is None else override.value()
    if key in catalogue.GROUPS or key.split(".")[-1] in _NAMES:
        return str(value)
    return float(f"{value:.12g}") if isinstance(value, float) else value


def _parsed(text: str) -> Override | None:
    try:
        return OverridesParser.create().parse_overrides([f"value={text}"])[0]
    except HydraException:
        return None


def _unquoted(text: str) -> str:
    return text[1:-1] if len(text) > 1 and text[0] == text[-1] and text[0] in "'\"" else text
