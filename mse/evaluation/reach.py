"""How low fishing alone can take a stock, which says whether a risk level can part any rules."""

import numpy as np

from mse.arrays import ratio
from mse.evaluation.yardsticks import MEANINGS, variable_of
from mse.results.blocks import as_block
from mse.simulation.loop import Trial
from mse.simulation.probes import unlimited_fishing

HARDLY = 0.1
"""A chance under this, in the worst season, is hardly any."""


def lowest_reach(trial: Trial) -> dict[str, float]:
    """By quantity: the level under which unlimited fishing hardly takes it.

    `own_limit` is biomass over the limit of a model without K. Nothing is known of a model that
    cannot bear the question, and its real faults show in the run itself.
    """
    try:
        found = as_block(unlimited_fishing(trial), keep=()).variables
    except Exception:
        return {}
    paths = {name: found[variable_of(name)] for name in MEANINGS if variable_of(name) in found}
    paths["biomass_change"] = ratio(
        found["biomass"], found.get("baseline_biomass", found["biomass"][0])
    )
    if "biomass_limit" in found:
        paths["own_limit"] = ratio(found["biomass"], found["biomass_limit"])
    finite = {name: path for name, path in paths.items() if np.isfinite(path).all()}
    return {name: float(np.quantile(path, HARDLY, axis=1).min()) for name, path in finite.items()}
