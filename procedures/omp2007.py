"""OMP-2007 re-cast (Johnston, Butterworth and Glazer 2010, appendix 2).

    TAC = w * last TAC + (1 - w) * alpha * response * (B now / B first) * (combined index)^p

B comes from a population model that is refitted every season. Without a growth series the
response is 1, and that model is the replacement-yield one.
"""

from dataclasses import field, replace
from typing import Self, cast

import numpy as np

from mse.arrays import Array
from mse.errors import MseError
from mse.estimation.replacement_yield import choose_f_init, fit_observed
from mse.fisheries.fishery import Fishery
from mse.fisheries.observations import Observations, Record
from mse.settings import Auto, Count, NonNegative, Positive, PositiveShare, Share, settings
from mse.simulation.limits import Limits
from mse.simulation.procedure import Decision, Procedure, State


@settings
class Omp2007(Procedure):
    limits: Limits = field(default_factory=lambda: Limits(max_rise=0.1, max_cut=0.1))
    alpha: Positive | Auto = "auto"
    """The tuning parameter. With `auto`, the first season's target equals the current TAC."""
    inertia: Share = 0.5
    """w: the weight of the last TAC."""
    power: NonNegative = 0.5
    """p"""
    weights: dict[str, NonNegative] = field(default_factory=dict)
    """f: by index, and scaled to sum to 1. Empty is equal weights."""
    base_seasons: Count = 3
    recent_seasons: Count = 3
    f_init: PositiveShare | Auto | None = None
    """The replacement-yield model's first harvest rate. None is the fishery's own."""

    def prepare(self, fishery: Fishery) -> Self:
        indices = fishery.chosen_indices(self.weights)
        weights = {name: self.weights.get(name, 1.0) for name in indices}
        if not any(weights.values()):
            raise MseError("Every one of procedure.weights is zero. Give an index some weight.")
        rule = replace(self, weights=weights, f_init=choose_f_init(self.f_init, fishery, indices))
        if rule.alpha != "auto":
            return rule
        signal, converged = rule._signal(Record(fishery).observations())
        if not (converged[0] and fishery.last_tac > 0):
            raise MseError(
                "procedure.alpha=auto needs a current TAC above zero, and enough index values to "
                "fit the population model. Give alpha a number."
            )
        return replace(rule, alpha=fishery.last_tac / float(signal[0]))

    def decide(self, data: Observations, state: State) -> Decision:
        signal, converged = self._signal(data)
        target = float(self.alpha) * signal
        tac = self.inertia * data.tac[-1] + (1 - self.inertia) * target
        return Decision(tac, converged=converged)

    def _signal(self, data: Observations) -> tuple[Array, Array]:
        """All of eq. 1 that alpha multiplies, and where the fit converged."""
        fit = fit_observed(data, list(self.weights), cast(float, self.f_init))
        ratios = [
            recent_level(data.indices[name], self.recent_seasons)
            / base_level(data.indices[name], self.base_seasons)
            for name in self.weights
        ]
        combined = np.average(ratios, axis=0, weights=list(self.weights.values()))
        return fit.biomass[-1] / fit.biomass[0] * combined**self.power, fit.converged


def base_level(index: Array, seasons: int) -> Array:
    """The geometric mean of an index's first observed values."""
    seen = np.isfinite(index)
    return _geometric_mean(index, seen & (np.cumsum(seen, axis=0) <= seasons))


def recent_level(index: Array, seasons: int) -> Array:
    """The geometric mean of whichever of the last seasons were observed, or the latest value."""
    seen = np.isfinite(index[::-1])
    used = seen & (np.cumsum(seen, axis=0) == 1)
    used[:seasons] = seen[:seasons]
    return _geometric_mean(index[::-1], used)


def _geometric_mean(index: Array, used: Array) -> Array:
    rows = used.any(axis=1)
    logs = np.log(np.where(used[rows], index[rows], 1.0))
    with np.errstate(invalid="ignore"):
        return np.exp(logs.sum(axis=0) / used.sum(axis=0))
