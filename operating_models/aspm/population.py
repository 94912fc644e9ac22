"""Numbers at age, and the one step that moves them through a season, past or future."""

import numpy as np

from mse.arrays import Array, ratio
from mse.simulation.model import Season
from operating_models.aspm.biology import Schedules
from operating_models.aspm.equilibrium import exploitable_biomass, spawning_biomass, steady_numbers


class Population:
    def __init__(
        self,
        at_age: Schedules,
        *,
        k_sp: Array,
        steepness: Array,
        depletion_first: Array,
        phi: float,
        max_harvest_rate: float,
    ) -> None:
        """Start at a share of K, with the ages left by a fishing proportion (eq. 27-31)."""
        self.at_age, self.k_sp, self.steepness = at_age, k_sp, steepness
        self._max_harvest_rate = max_harvest_rate
        self._unfished_recruits = k_sp / spawning_biomass(steady_numbers(at_age), at_age)  # eq. 11
        structure = steady_numbers(at_age, phi)
        self.numbers = structure * (depletion_first * k_sp / spawning_biomass(structure, at_age))

    @property
    def spawning_biomass(self) -> Array:
        return spawning_biomass(self.numbers, self.at_age)

    @property
    def exploitable_biomass(self) -> Array:
        return exploitable_biomass(self.numbers, self.at_age)

    def fish(self, year: int, demand: Array) -> Season:
        """Take the catch at mid-season, age the survivors, and let them breed (eq. 1-7, 23)."""
        biomass, spawning = self.exploitable_biomass, self.spawning_biomass
        removals = np.minimum(demand, self._max_harvest_rate * biomass)
        harvest_rate = ratio(removals, biomass)
        season = Season(
            year=year,
            demand=demand,
            removals=removals,
            biomass=biomass,
            harvest_rate=harvest_rate,
            spawning_biomass=spawning,
            depletion=spawning / self.k_sp,
            recruitment=self.numbers[:, 0].sum(axis=0),
        )
        survival = self.at_age.survival
        survivors = self.at_age.killed * (-survival * harvest_rate)
        survivors += survival
        survivors *= self.numbers
        self.numbers[:, 1:] = survivors[:, :-1]
        self.numbers[:, -1] += survivors[:, -1]
        self.numbers[:, 0] = self._beverton_holt(self.spawning_biomass / self.k_sp)
        return season

    def _beverton_holt(self, depletion: Array) -> Array:
        """Recruits of each sex (eq. 7, 9 and 10)."""
        h = self.steepness
        return self._unfished_recruits * ratio(4 * h * depletion, 1 - h + (5 * h - 1) * depletion)
