"""`data=FILE`: a fishery from the user's tables, or a shipped one with their tables added."""

from pathlib import Path

from mse.building import build
from mse.errors import MseError, unknown
from mse.fisheries.reading.fishery_table import adjust_for_size_limit, read_lengths, read_seasons
from mse.fisheries.reading.roles import DataSettings
from mse.trees import Tree, merged


def with_tables(fishery: Tree, reading: Tree) -> tuple[Tree, list[Path]]:
    """The fishery's settings with those of the tables under `data.`, and the tables' files."""
    if not reading:
        return fishery, []
    for name in set(reading) & {"units", "unit", "current_tac", "name"}:
        ours = ["fishery.units", "fishery.current_tac", "fishery.name"]
        raise unknown("setting", f"data.{name}", ours)
    tree, source = dict(fishery), reading.get("file")
    given = build(DataSettings, {k: v for k, v in reading.items() if k != "file"}, "data.")
    if source is not None:
        tree = {**read_seasons(source, given), **fishery}
        tree["name"] = tree["name"] or (
            Path(source).stem if isinstance(source, str | Path) else "data"
        )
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
