"""Settings that an earlier format stored, in the words that say the same today."""

from collections.abc import Mapping

from mse.trees import Tree


def upgraded(settings: Tree, version: int) -> Tree:
    """A stored config repeats its run, so where a default has changed it gets the old one."""
    if version < 2 and isinstance(observation := settings.get("observation"), Mapping):
        as_it_ran = {"pattern": "every_season", "every": {}, "when_closed": "test_fishing"}
        return {**settings, "observation": {**as_it_ran, **observation}}
    return settings
