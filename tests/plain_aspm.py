"""Johnston and Butterworth (2010a) line by line, with whole age-by-length arrays and no shortcuts.

It takes a model's settings and shares no code with it.
"""

import math

import numpy as np
from scipy.stats import truncnorm


class PlainAspm:
    def __init__(self, om, k, theta):
        self.om, self.k, p, m = om, k, om.plus_age, om.natural_mortality
        self.lengths = np.arange(1, om.longest + 1)
        self.sexes = {"m": om.male, "f": om.female}
        self.q = {s: np.array([self.lengths_at(s, a) for a in range(p + 1)]) for s in "mf"}
        self.selectivity = {s: self.selectivity_of(self.sexes[s].selectivity) for s in "mf"}

        bracket = sum(self.fecundity(a) * math.exp(-m * a) for a in range(p))
        bracket += self.fecundity(p) * math.exp(-m * p) / (1 - math.exp(-m))
        r1, h = k / bracket, om.steepness  # eq. 11
        self.alpha, self.beta = 4 * h * r1 / (5 * h - 1), k * (1 - h) / (5 * h - 1)  # eq. 9, 10

        start = [1.0]  # eq. 29-31
        for _ in range(p):
            start.append(start[-1] * math.exp(-m) * (1 - om.phi))
        start[p] /= 1 - math.exp(-m) * (1 - om.phi)
        r_start = theta * k / sum(self.fecundity(a) * start[a] for a in range(p + 1))  # eq. 27
        self.n = {s: r_start * np.array(start) for s in "mf"}  # eq. 28

    def mean_length(self, sex, age):
        g = self.sexes[sex].growth
        return g.linf * (1 - math.exp(-g.kappa * (age - g.t0)))

    def mass(self, sex, age):  # eq. 38, in tonnes
        w = self.sexes[sex].mass
        return w.coefficient * self.mean_length(sex, age) ** w.exponent / 1e6

    def fecundity(self, age):
        return self.mass("f", age) if age >= self.om.age_at_maturity else 0.0

    def lengths_at(self, sex, age):  # eq. 16, 17
        mean = self.mean_length(sex, age)
        if mean == 0:
            return (self.lengths == 1).astype(float)
        below = truncnorm.cdf(self.lengths + 0.5, -3, 3, mean, self.om.length_cv * mean)
        below[-1] = 1
        return np.diff(below, prepend=0)

    def selectivity_of(self, s):  # eq. 26
        curve = np.exp(-s.mu * self.lengths) / (1 + np.exp(-s.delta * (self.lengths - s.l_star)))
        return curve / curve.max()

    def spawning_biomass(self):  # eq. 8
        return sum(self.fecundity(a) * n for a, n in enumerate(self.n["f"]))

    def season(self, catch, deviation=0.0, minimum=None, maximum=np.inf):
        om, half = self.om, math.exp(-self.om.natural_mortality / 2)
        legal = (self.lengths >= (minimum or om.minimum_size)) & (self.lengths <= maximum)
        spawning = self.spawning_biomass()
        for s in "mf":
            self.n[s][0] *= math.exp(deviation)  # eq. 7
        recruits = self.n["m"][0] + self.n["f"][0]
        mid = {s: self.n[s][:, None] * self.q[s] * half for s in "mf"}  # eq. 15
        w = {s: np.array([[self.mass(s, a + 0.5)] for a in range(om.plus_age + 1)]) for s in "mf"}
        biomass = sum((self.selectivity[s] * w[s] * mid[s])[:, legal].sum() for s in "mf")  # 20-22
        f = min(catch / biomass, om.max_harvest_rate)  # eq. 23
        landed, self.discards, at_length = 0.0, 0.0, {}
        for s in "mf":
            caught = mid[s] * self.selectivity[s] * f * legal  # eq. 13, 14
            dead = om.discard_mortality * mid[s] * self.selectivity[s] * f * ~legal  # eq. 18, 19
            landed += (w[s] * caught).sum()  # eq. 12
            self.discards += (w[s] * dead).sum()
            at_length[s] = caught.sum(axis=0)
            left = ((mid[s] - caught - dead) * half).sum(axis=1)  # eq. 3, 4
            self.n[s] = np.concatenate([[0], left[:-2], [left[-2] + left[-1]]])  # eq. 5, 6
        after = self.spawning_biomass()
        for s in "mf":
            self.n[s][0] = self.alpha * after / (self.beta + after)  # eq. 1, 2, 7
        self.catch_at_length = at_length
        return {
            "removals": landed,
            "biomass": biomass,
            "harvest_rate": f,
            "spawning_biomass": spawning,
            "depletion": spawning / self.k,
            "recruitment": recruits,
        }
