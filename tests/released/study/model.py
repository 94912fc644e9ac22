"""An operating model of your own: after the catch, biomass grows by exp(r * (1 - B / K))."""

from collections.abc import Mapping

import numpy as np

import mse


class Ricker(mse.OperatingModel):
    process_sd: float = 0.05

    def parameters(self, fishery: mse.Fishery) -> list[mse.Parameter]:
        largest = max(fishery.removals().values())
        return [
            mse.Parameter("k", start=10 * largest, lower=largest, upper=200 * largest, size=True),
            mse.Parameter("r", start=0.3, lower=0.05, upper=1.5),
        ]

    def reconstruct(
        self, fishery: mse.Fishery, values: Mapping[str, np.ndarray], replicates: int
    ) -> mse.Stock:
        return RickerStock(values["r"], values["k"], self.process_sd, fishery.removals())


class RickerStock(mse.Stock):
    """Every array holds one value for each replicate."""

    def __init__(self, r: np.ndarray, k: np.ndarray, sd: float, past: dict[int, float]) -> None:
        self.r, self.k, self.sd, self.biomass = r, k, sd, k
        self.history = [self.fish(year, np.full_like(k, catch)) for year, catch in past.items()]

    def fish(self, year: int, demand: np.ndarray, productivity: float = 1.0) -> mse.Season:
        biomass, removals = self.biomass, np.minimum(demand, self.biomass)
        left = biomass - removals
        self.biomass = left * np.exp(productivity * self.r * (1 - left / self.k))
        rate = removals / np.maximum(biomass, 1e-300)
        return mse.Season(year, demand, removals, biomass, rate, biomass, biomass / self.k)

    def step(self, demand: np.ndarray, environment: mse.Environment) -> mse.Season:
        self.biomass = self.biomass * environment.survival
        season = self.fish(environment.year, demand, environment.productivity)
        random = environment.random
        self.biomass *= random.mean_one(random.normal("production", environment.year), self.sd)
        return season

    def estimates(self) -> dict[str, np.ndarray]:
        return {"biomass_last": self.biomass}

    def reference_points(self) -> mse.ReferencePoints:
        left = np.linspace(0.001, 1, 1000)[:, None]  # what the catch leaves, as a share of K
        grown = left * np.exp(self.r * (1 - left))
        best = np.argmax(grown - left, axis=0), np.arange(self.r.size)
        msy, depletion = (grown - left)[best], grown[best]
        return mse.ReferencePoints(msy * self.k, depletion, msy / depletion)
