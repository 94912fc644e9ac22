"""`data=FILE`: a fishery from the user's tables, or a shipped one with their tables added."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mse.errors import MseError
from mse.fisheries.reading.fishery_table import adjust_for_size_limit, read_lengths, read_seasons
from mse.fisheries.reading.roles import DataSettings
from mse.trees import Tree, merged


def fishery_tree(
    source: Any, given: DataSettings, base: Mapping[str, Any]
) -> tuple[Tree, list[Path]]:
    """The fishery's settings, and the files that they came from."""
    tree = dict(base)
    if source is not None:
        name = Path(source).stem if isinstance(source, str | Path) else "data"
        tree = {"name": name, **read_seasons(source, given), **base}
    plain_layout = DataSettings(decimal=given.decimal)
    for other in given.also:
        more = read_seasons(other, plain_layout, tree.get("indices", {}), needs_catch=False)
        for name, series in more["indices"].items():  # a new series takes the old one's place whole
            tree["indices"] = {**tree["indices"], name: {**tree["indices"].get(name, {}), **series}}
        tree = merged(tree, {key: value for key, value in more.items() if key != "indices"})
    if not tree["indices"]:
        raise MseError(
            f"'{tree['name']}' has no index. Call its column CPUE, index or survey, name it with "
            "data.indices=, or add a table that has one with data.also=."
        )
    if given.size_limit is not None:
        adjusted = {
            n: adjust_for_size_limit(s, given.size_limit) for n, s in tree["indices"].items()
        }
        tree["indices"] = adjusted
    if given.lengths is not None:
        tree["lengths"] = read_lengths(given.lengths, plain_layout)
    sources = (source, *given.also, given.lengths)
    return tree, [
        Path(each).expanduser().absolute() for each in sources if isinstance(each, str | Path)
    ]
