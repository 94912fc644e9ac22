"""HTML pages from templates, and the tables that several pages share."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from mse.reporting.tables import Table

_ORIGINS = ("user", "assumed", "derived", "published")


def render(template: str, **content: Any) -> str:
    """Every value is escaped, so a user's names stay text."""
    return _templates().get_template(template).render(**content)


@cache
def _templates() -> Environment:
    return Environment(
        loader=PackageLoader("mse.reporting"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )


def inputs_table(inputs: Sequence[Mapping[str, str]]) -> Table:
    """The least certain first. An input that every model shares stands once."""
    owners: dict[tuple[str, ...], list[str]] = {}
    for row in sorted(inputs, key=lambda row: _ORIGINS.index(row["origin"])):
        key = (row["origin"], row["setting"], row["value"], row["note"])
        owners.setdefault(key, []).append(row["of"])
    owned: dict[str, set[str]] = {}
    for row in inputs:
        owned.setdefault(row["setting"].split(".")[0], set()).add(row["of"])
    rows = []
    for (origin, setting, value, note), names in owners.items():
        some = set(names) != owned[setting.split(".")[0]]
        rows.append([origin, setting, f"{value} ({', '.join(names)})" if some else value, note])
    return Table(["origin", "setting", "value", "source"], rows, text_columns=4)
