"""`mse list`"""

import json
from collections.abc import Sequence

from mse.config import catalogue
from mse.config.entries import all_settings, describe
from mse.config.origins import covering
from mse.config.request import Request
from mse.errors import MseError, unknown
from mse.reporting.tables import Table
from mse.reporting.terminal import say, show
from mse.trees import leaves, plain


def main(words: Sequence[str]) -> None:
    entries = [(group, name) for group in catalogue.GROUPS for name in catalogue.names(group)]
    for word in words or catalogue.GROUPS:
        if word in catalogue.GROUPS:
            _show_group(word)
            continue
        found = [(group, name) for group, name in entries if word in (name, f"{group}={name}")]
        if not found:
            raise unknown("name", word.rpartition("=")[2], dict.fromkeys(n for _, n in entries))
        for group, name in found:
            _show_entry(group, name)
    if not words:
        say("`mse list NAME` shows the settings of one, with their origins.", "dim")


def _show_group(group: str) -> None:
    rows = [[name, _description(group, name)] for name in catalogue.names(group)]
    show(Table([f"{group}=", ""], rows, text_columns=2))
    say()


def _description(group: str, name: str) -> str:
    try:
        return str(describe(group, name).get("description", ""))
    except MseError as error:  # one broken file of the user's should not hide the rest
        return f"cannot be used: {error}"


def _show_entry(group: str, name: str) -> None:
    tree = describe(group, name)
    say(f"{group}={name}: {tree.get('description', '')}\n", "bold")
    if "members" in tree:
        settings = dict(leaves({"members": tree["members"]}))
    elif "data" in tree:
        settings = dict(leaves(plain(Request({group: name}, [group]).fishery().value)))
    else:
        settings = dict(leaves(all_settings(group, tree)))
    origins = tree.get("origins", {})
    rows = [
        [
            f"{group}.{path}",
            json.dumps(value, default=str).strip('"'),
            origins.get(covering(path, origins), "").split(":")[0],
        ]
        for path, value in settings.items()
    ]
    show(Table(["setting", "value", "origin"], rows, text_columns=3))
    say()
