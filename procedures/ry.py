"""The replacement-yield rule: the yield of Johnston and Butterworth (2010b), refitted yearly."""

from dataclasses import field, replace
from typing import Self, cast

import numpy as np

from mse.estimation.replacement_yield import choose_f_init, fit_observed, opposed_trends
from mse.fisheries.fishery import Fishery
from mse.fisheries.observations import Observations
from mse.settings import Auto, PositiveShare, settings
from mse.simulation.limits import Limits
from mse.simulation.procedure import Decision, Procedure, State


@settings
class ReplacementYieldRule(Procedure):
    limits: Limits = field(default_factory=lambda: Limits(max_rise=0.1, max_cut=0.1))
    f_init: PositiveShare | Auto | None = None
    """The first season's harvest rate. None is the fishery's own."""
    indices: tuple[str, ...] = ()
    """Those to fit. Empty is every abundance index."""

    def prepare(self, fishery: Fishery) -> Self:
        indices = fishery.chosen_indices(self.indices)
        return replace(self, indices=indices, f_init=choose_f_init(self.f_init, fishery, indices))

    def doubts(self, fishery: Fishery) -> list[str]:
        return opposed_trends(fishery, self.indices, cast(float, self.f_init))

    def decide(self, data: Observations, state: State) -> Decision:
        fit = fit_observed(data, self.indices, cast(float, self.f_init))
        return Decision(np.maximum(fit.replacement_yield, 0.0), converged=fit.converged)
