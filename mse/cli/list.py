"""`mse list`"""

import json

from mse.cli.arguments import Line
from mse.config.catalogue import GROUPS, Catalogue
from mse.config.check import all_settings
from mse.config.compose import compose
from mse.config.experiment import read_experiment
from mse.config.gather import Given
from mse.config.origins import covering
from mse.errors import MseError, unknown
from mse.reporting.tables import Table
from mse.reporting.terminal import say, show
from mse.trees import leaves

_LISTED = (*GROUPS, "experiment")


def main(line: Line) -> None:
    catalogue = line.catalogue
    entries = [(group, name) for group in _LISTED for name in catalogue.names(group)]
    for word in line.words or _LISTED:
        if word in _LISTED:
            _show_group(catalogue, word)
            continue
        found = [each for each in entries if word.lstrip("+") in (each[1], "=".join(each))]
        if not found:
            raise unknown("name", word.rpartition("=")[2], dict.fromkeys(n for _, n in entries))
        for group, name in found:
            say(f"{_typed(group)}{name}: {_description(catalogue, group, name)}\n", "bold")
            show(_settings(catalogue, group, name))
            say()
    if not line.words:
        say("`mse list NAME` shows the settings of one, with their origins.", "dim")


def _typed(group: str) -> str:
    return f"{group}=" if group in GROUPS else f"+{group}="


def _show_group(catalogue: Catalogue, group: str) -> None:
    rows = [[name, _description(catalogue, group, name)] for name in catalogue.names(group)]
    show(Table([_typed(group), ""], rows, text_columns=2))
    say()


def _description(catalogue: Catalogue, group: str, name: str) -> str:
    try:
        if group in GROUPS:
            return str(catalogue.source(group, name).get("description") or "")
        return str(catalogue.read(catalogue.file(group, name)).get("description", ""))
    except MseError as error:  # one broken file of the user's should not hide the rest
        return f"cannot be used: {error}"


def _settings(catalogue: Catalogue, group: str, name: str) -> Table:
    if group == "experiment":
        _, fixed, swept = read_experiment(name, catalogue)
        rows = [[key, _shown(value)] for key, value in fixed.items()]
        rows += [[key, ",".join(map(_shown, values))] for key, values in swept.items()]
        return Table(["setting", "value"], rows, text_columns=2)
    if members := catalogue.source(group, name).get("members"):
        settings, origins = {"members": members}, {}
    else:
        tree = compose(Given({group: name}, catalogue=catalogue), [group], whole=False).tree[group]
        settings, origins = all_settings(group, tree), tree.get("origins", {})
    rows = [
        [f"{group}.{path}", _shown(value), origins.get(covering(path, origins), "").split(":")[0]]
        for path, value in leaves(settings)
    ]
    return Table(["setting", "value", "origin"], rows, text_columns=3)


def _shown(value: object) -> str:
    return json.dumps(value, default=str).strip('"')
