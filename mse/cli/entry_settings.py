"""The table that `mse list NAME` shows."""

import json

from mse.config.catalogue import Catalogue
from mse.config.check import all_settings
from mse.config.compose import compose
from mse.config.experiment import read_experiment
from mse.config.gather import Given
from mse.config.origins import covering
from mse.reporting.tables import Table
from mse.trees import leaves


def settings_table(catalogue: Catalogue, group: str, name: str) -> Table:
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
