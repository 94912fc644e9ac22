"""One season's deaths and growth. The past, the future and the stock at rest all go through it.

Fishing is a short pulse, in which landings, handling deaths and other deaths compete:

    Z = F * (landed + discard mortality * (selected - landed)) + other deaths
    landings = N * F * landed * (1 - exp(-Z)) / Z
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import exprel, log_expit

from mse.arrays import Array, ratio
from mse.contracts.model import SizeLimits
from operating_models.size_structured.biology import Biology
from operating_models.size_structured.settings import SizeSettings, at, share_above

_MOST_STEPS = 30
_SETTLED = 1e-3  # a step this short leaves an error of about its cube
_TINY = 1e-300


@dataclass(frozen=True)
class Outcome:
    numbers: Array
    """At the start of the next season, before recruits."""
    spawning_biomass: Array
    eggs: Array
    """These two are at mating."""


@dataclass(frozen=True)
class Regime:
    """How the stock is fished in a season. An array's last axis may have length one."""

    biology: Biology
    natural_mortality: Array
    fishing_at: float
    mating_at: float
    selected: Array
    keepable: Array
    """The part of that which bears no eggs."""
    limits: SizeLimits
    retention_spread: float
    discard_mortality: float
    other_deaths: Array

    @classmethod
    def of(
        cls,
        model: SizeSettings,
        biology: Biology,
        values: Mapping[str, Array],
        year: int,
        limits: SizeLimits,
    ) -> "Regime":
        curves = [_selectivity(model, name, values, year, biology.middles) for name in model.sexes]
        selected = np.array(np.broadcast_arrays(*curves))
        keepable, other = selected.copy(), model.other_deaths
        keepable[-1] *= 1 - at(model.berried, year) * biology.mature[:, None]
        exposed = other.selectivity.by_class(biology.edges) if other.selectivity else 1.0
        return cls(
            biology,
            model.value("natural_mortality", values, 1),
            at(model.fishing_at, year),
            at(model.mating_at, year),
            selected,
            keepable,
            limits,
            model.retention_spread,
            model.discard_mortality,
            np.ones_like(biology.mass) * np.reshape(at(other.rate, year) * exposed, (-1, 1)),
        )

    def retained(self, edges: Array) -> Array:
        """The share that the size limits let fishers keep, as (class, replicate)."""
        ends = (self.limits.minimum, self.limits.maximum)
        return np.maximum(
            np.subtract(*(share_above(e, self.retention_spread, edges) for e in ends)), 0
        )

    @cached_property
    def landed(self) -> Array:
        return self.keepable * self.retained(self.biology.edges)

    @cached_property
    def killed(self) -> Array:
        return self.landed + self.discard_mortality * (self.selected - self.landed)

    @cached_property
    def exploitable_mass(self) -> Array:
        """What an animal alive at the season's start adds to the biomass that CPUE follows."""
        return self.landed * self.biology.mass * self._alive_at(self.fishing_at)

    def biomass(self, numbers: Array) -> Array:
        return np.einsum("scn,scn->n", numbers, self.exploitable_mass)

    def exposed(self, numbers: Array, f: Array) -> Array:
        """The mean numbers through the pulse, but for natural deaths."""
        return numbers * exprel(-(f * self.killed + self.other_deaths))

    def landings(self, numbers: Array, f: Array) -> Array:
        return f * self.biomass(self.exposed(numbers, f))

    def discards(self, numbers: Array, f: Array) -> Array:
        dying = (self.killed - self.landed) * self.biology.mass
        deaths = np.einsum("scn,scn->n", self.exposed(numbers, f), dying)
        return f * deaths * self._alive_at(self.fishing_at)

    def escape(self, f: Array) -> Array:
        """The share that lives through the pulse."""
        exponent = -f * self.killed
        exponent -= self.other_deaths
        return np.exp(exponent, out=exponent)

    def advance(self, numbers: Array, escape: Array, pace: float = 1.0) -> Outcome:
        biology, escaped = self.biology, numbers * escape
        mating = (escaped if self.mating_at >= self.fishing_at else numbers)[-1]
        alive = self._alive_at(self.mating_at)
        grown = biology.moult(pace) @ escaped
        grown *= self._alive_at(1.0)
        spawning = (biology.mature * biology.mass[-1, :, 0]) @ mating * alive
        return Outcome(grown, spawning, biology.eggs @ mating * alive)

    def at_rest(self, escape: Array) -> Array:
        """Numbers at the start of a season, for one recruit in every season."""
        survival, moult = escape * self._alive_at(1.0), self.biology.moult()
        numbers, survivors = np.zeros((2, *survival.shape))
        for size in range(survival.shape[1]):  # no animal shrinks, so each rests on those below
            arriving = (moult[:, size, None, :size] @ survivors[:, :size])[:, 0]
            staying = moult[:, size, size, None] * survival[:, size]
            numbers[:, size] = (self.biology.recruits[:, size] + arriving) / (1 - staying)
            survivors[:, size] = numbers[:, size] * survival[:, size]
        return numbers

    def fishing_mortality(
        self, numbers: Array, demand: Array, highest: float
    ) -> tuple[Array, Array]:
        """The F that lands the demand, by Halley's method, and what it lands.

        That is less than the demand at the highest F, and never more than the exploitable biomass.
        """
        rows, mass, killed, other = self._fished
        weights = numbers.reshape(-1, demand.size)[rows] * mass
        biomass = weights.sum(axis=0)
        mean_killed = ratio(np.einsum("cn,cn->n", weights, killed), biomass, if_zero=1.0)
        removals, active = np.minimum(demand, biomass), np.arange(demand.size)
        left = np.maximum(1 - ratio(removals, biomass) * mean_killed, _TINY)
        f = np.where(biomass > 0, np.minimum(-np.log(left) / mean_killed, highest), 0.0)
        settled = _SETTLED if other is None else _SETTLED**2
        for _ in range(_MOST_STEPS):
            now, wanted = f[active], removals[active]
            landings, slope, bend = _landings(now, weights, killed, other)
            step = (wanted - landings) / slope
            step /= np.maximum(1 - step * (bend / slope) / 2, 0.5)
            f[active] = after = np.clip(now + step, 0, highest)
            is_capped = (now == highest) & (step > 0)
            removals[active[is_capped]] = landings[is_capped]
            going = (np.abs(after - now) > settled) | ((after == highest) & (now < highest))
            if not going.any():
                break
            if not going.all():
                active, weights = active[going], weights.compress(going, axis=1)
                killed = killed[:, going] if killed.shape[1] > 1 else killed
        return f, removals

    @cached_property
    def _fished(self) -> tuple[Array, Array, Array, Array | None]:
        """The classes of either sex that are landed at all, and their schedules."""
        mass, killed, other = (
            each.reshape(-1, each.shape[-1])
            for each in (self.exploitable_mass, self.killed, self.other_deaths)
        )
        rows = np.flatnonzero(mass.any(axis=1))
        return rows, mass[rows], killed[rows] + _TINY, other[rows] if other.any() else None

    def _alive_at(self, share: float) -> Array:
        return np.exp(-share * self.natural_mortality)

    def __deepcopy__(self, _: object) -> "Regime":
        return self


def _landings(
    f: Array, weights: Array, killed: Array, other: Array | None
) -> tuple[Array, Array, Array]:
    """At this F, with their slope, and minus its own slope: nearly, if there are other deaths."""
    if other is None:
        dead = np.expm1(-f * killed)
        dead *= weights
        slopes, landings = weights + dead, -np.einsum("cn,cn->n", dead, 1 / killed)
    else:
        own = f * killed
        total = own + other + _TINY
        dead = -np.expm1(-total)
        mean = dead / total
        slopes = weights * (mean + own / total * (1 - dead - mean))
        landings = f * np.einsum("cn,cn->n", weights, mean)
    return landings, slopes.sum(axis=0) + _TINY, np.einsum("cn,cn->n", slopes, killed)


def _selectivity(
    model: SizeSettings, sex: str, values: Mapping[str, Array], year: int, middles: Array
) -> Array:
    given = vars(model.sexes[sex].selectivity)
    l50, spread, decline = (
        values[f"{sex}.selectivity.{name}"] if setting == "estimate" else at(setting, year)
        for name, setting in given.items()
    )
    log = log_expit((middles[:, None] - l50) / spread) - decline * middles[:, None]
    return np.exp(log - log.max(axis=0))
