"""Reads `setting=value` words, with Hydra's grammar for the values."""

from collections.abc import Sequence
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import HydraException

from mse.errors import MseError

_PATHS = ("out", "config", "om", "procedure", "fishery", "robustness", "against", "previous")
_TEXT = ("name", "units", "function", "model")


def parse(words: Sequence[str]) -> dict[str, Any]:
    settings: dict[str, Any] = {}
    for word in words:
        key, equals, text = word.lstrip("+").partition("=")
        if key.startswith("-") or not (key and equals and text):
            example = f"{key.lstrip('-') or 'NAME'}={text or 'VALUE'}"
            raise MseError(f"Cannot read '{word}'. Write a setting as {example}, with no spaces.")
        if key in settings:
            raise MseError(f"{key} is given twice. Keep one.")
        settings[key] = _value(key, text)
    return settings


def _value(key: str, text: str) -> Any:
    """A path or a name is taken as typed, since Hydra refuses spaces, brackets and accents."""
    if key in _PATHS or key.split(".")[-1] in _TEXT:
        quoted = len(text) > 1 and text[0] == text[-1] and text[0] in "'\""
        return text[1:-1] if quoted else text
    try:
        override = OverridesParser.create().parse_overrides([f"value={text}"])[0]
    except HydraException:
        return text
    if override.is_sweep_override():
        raise MseError(
            f"{key}={text} is several values, and a run takes one. "
            "Write numbers with a decimal point and no commas, and a list as [a,b]."
        )
    return override.value()
