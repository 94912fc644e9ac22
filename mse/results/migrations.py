"""Settings that an earlier format stored, in the words that say the same today."""

from collections.abc import Mapping

from mse.trees import Tree

_READ_ONE_INDEX = ("procedures.index_target.IndexTarget", "procedures.plateau.Plateau")


def upgraded(settings: Tree, version: int) -> Tree:
    """A stored config repeats its run, so where a default has changed it gets the old one."""
    as_it_ran: Tree = {"length_sample": 200} if version < 3 else {}
    if version < 2:
        settings = _with_the_first_index(settings)
        as_it_ran |= {"pattern": "every_season", "every": {}, "when_closed": "test_fishing"}
    if isinstance(observation := settings.get("observation"), Mapping):
        return {**settings, "observation": {**as_it_ran, **observation}}
    return settings


def _with_the_first_index(settings: Tree) -> Tree:
    """In format 1, a rule that reads one index took the first."""
    rule, fishery = settings.get("procedure"), settings.get("fishery")
    if not (isinstance(rule, Mapping) and isinstance(fishery, Mapping)):
        return settings
    if rule.get("_target_") not in _READ_ONE_INDEX or rule.get("index") is not None:
        return settings
    indices = fishery.get("indices")
    series = indices.items() if isinstance(indices, Mapping) else ()
    names = [
        name
        for name, each in series
        if isinstance(each, Mapping) and each.get("kind") == "abundance"
    ]
    return {**settings, "procedure": {**rule, "index": names[0]}} if len(names) > 1 else settings
