"""Stocks with a known truth, simulated with none of the models' code."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

AHEAD = 5


@dataclass(frozen=True)
class Truth:
    fishery: dict
    tac: float
    """Taken in each of the seasons ahead."""
    depletion: float
    biomass: float
    biomass_ahead: float


def _effort(seasons: int) -> np.ndarray:
    """As a share of that at MSY: built up, too high for a while, then cut back."""
    return np.interp(np.linspace(0, 1, seasons), [0, 0.35, 0.55, 0.8, 1], [0.2, 1.6, 1.6, 0.7, 0.7])


def _normals(rng: np.random.Generator, correlation: float) -> Iterator[float]:
    """Standard normal, each correlated with the one before."""
    value = rng.normal()
    while True:
        yield value
        value = correlation * value + (1 - correlation**2) ** 0.5 * rng.normal()


def _fishery(
    catch: list[float], biomass: list[float], rng: np.random.Generator, correlation: float = 0
) -> dict:
    years = range(2020 - len(catch), 2020)
    errors = np.fromiter(_normals(rng, correlation), float, len(years))
    cpue = 0.002 * np.array(biomass) * np.exp(0.2 * errors)
    return {
        "catch": dict(zip(years, map(float, catch), strict=True)),
        "indices": {"cpue": {"observed": dict(zip(years, cpue.tolist(), strict=True))}},
    }


def schaefer(
    rng: np.random.Generator, r: float, sd: float, seasons: int = 30, correlation: float = 0
) -> Truth:
    """K = 1000. Catch follows the stock, with a tenth of noise in effort.

    `correlation` is between seasons, in both kinds of error. The model assumes none.
    """
    errors = _normals(rng, correlation)

    def after(biomass: float, catch: float) -> float:
        left = biomass + r * biomass * (1 - biomass / 1000) - min(catch, biomass)
        return max(left, 0.0) * np.exp(sd * next(errors) - sd**2 / 2)

    path, catch = [1000.0], []
    for effort in _effort(seasons):
        catch.append(effort * r / 2 * path[-1] * rng.lognormal(0, 0.1))
        path.append(after(path[-1], catch[-1]))
    fishery, tac, ahead = (
        _fishery(catch, path[:-1], rng, correlation),
        float(np.mean(catch[-3:])),
        path[-1],
    )
    for _ in range(AHEAD):
        ahead = after(ahead, tac)
    return Truth(fishery, tac, path[-1] / 1000, path[-1], ahead)


_SEX = {
    "growth": {"linf": 110, "kappa": 0.2},
    "mass": {"coefficient": 0.0005},
    "selectivity": {"l_star": 70, "delta": 0.3, "mu": 0},
}
BIOLOGY = {
    "natural_mortality": 0.2,
    "age_at_maturity": 5,
    "plus_age": 18,
    "minimum_size": 0,
    "length_cv": 0.01,
    "steepness": 0.75,
    "male": _SEX,
    "female": _SEX,
}
"""The settings of `om=aspm` that describe the animal of `age_structured`."""


def age_structured(rng: np.random.Generator, sd: float, seasons: int = 30) -> Truth:
    """Sixty true ages and no plus-group, after a century of noisy recruitment without fishing."""
    age = np.arange(60)

    def length(age: np.ndarray) -> np.ndarray:
        return 110 * (1 - np.exp(-0.2 * age))

    selected = 1 / (1 + np.exp(-0.3 * (length(age) - 70)))
    fished = selected * 5e-10 * length(age + 0.5) ** 3 * np.exp(-0.1)
    spawning = (age >= 5) * 5e-10 * length(age) ** 3 / 2
    numbers = 1e6 * np.exp(-0.2 * age)
    unfished = numbers @ spawning

    def after(numbers: np.ndarray, catch: float) -> np.ndarray:
        rate = min(catch / (numbers @ fished), 1.0)
        numbers = np.r_[0, (numbers * np.exp(-0.2) * (1 - rate * selected))[:-1]]
        depletion = numbers @ spawning / unfished
        numbers[0] = (
            1e6 * 3 * depletion / (0.25 + 2.75 * depletion) * rng.lognormal(-(sd**2) / 2, sd)
        )
        return numbers

    for _ in range(100):
        numbers = after(numbers, 0.0)
    path, catch = [], []
    for effort in _effort(seasons):
        path.append(numbers @ fished)
        catch.append(0.2 * effort * path[-1] * rng.lognormal(0, 0.1))
        numbers = after(numbers, catch[-1])
    fishery, tac, ahead = _fishery(catch, path, rng), float(np.mean(catch[-3:])), numbers
    for _ in range(AHEAD):
        ahead = after(ahead, tac)
    return Truth(fishery, tac, numbers @ spawning / unfished, numbers @ fished, ahead @ fished)


BY_SIZE = {
    "natural_mortality": 0.2,
    "steepness": 0.75,
    "minimum_size": 80,
    "discard_mortality": 0.1,
    "sizes": {"lowest": 55, "highest": 135, "width": 5},
    "recruits": {"mean": 62, "sd": 3},
    "male": {
        "growth": {
            "intercept": 16,
            "slope": -0.08,
            "sd": 3,
            "skips_moult": {"l50": 105, "spread": 8},
        },
        "maturity": {"l50": 85, "spread": 4},
    },
}
"""The settings of `om=size_structured` that describe the animal of `size_structured`."""


def size_structured(rng: np.random.Generator, sd: float, seasons: int = 30) -> Truth:
    """Classes of 1 mm, with growth and selectivity that wander from season to season.

    Every other season has 500 lengths from ten grounds, each of which has its own sizes.
    """
    size = np.arange(55.5, 160)
    mass, mature, legal = 5e-10 * size**3, 1 / (1 + np.exp((85 - size) / 4)), size > 80
    moults, recruits = 1 / (1 + np.exp((size - 105) / 8)), np.exp(-(((size - 62) / 3) ** 2) / 2)
    recruits *= 1e6 / recruits.sum()

    def grown(numbers: np.ndarray, pace: float) -> np.ndarray:
        gain = size - size[:, None]
        chances = np.exp(-(((gain - pace * (16 - 0.08 * size[:, None])) / 3) ** 2) / 2) * (
            gain >= 0
        )
        return numbers * (1 - moults) + numbers * moults @ (chances / chances.sum(1, keepdims=True))

    def selected(shift: float = 0.0) -> np.ndarray:
        return 1 / (1 + np.exp((84 + shift - size) / 4))

    def biomass(numbers: np.ndarray) -> float:
        return float(numbers @ (selected() * legal * mass) * np.exp(-0.1))

    numbers = 0 * size
    for _ in range(100):
        numbers = grown(numbers * np.exp(-0.2), 1) + recruits
    unfished = numbers @ (mature * mass) * np.exp(-0.2)

    def after(numbers: np.ndarray, catch: float) -> tuple[np.ndarray, float, np.ndarray]:
        """Also depletion at mating, and the landings at length."""
        curve, numbers = selected(rng.normal(0, 1.5)), numbers * np.exp(-0.1)

        def dead(f: float) -> np.ndarray:
            return numbers * -np.expm1(-f * curve * np.where(legal, 1, 0.1))

        catch = min(catch, 0.999 * dead(3) @ (legal * mass))
        f = brentq(lambda f: dead(f) @ (legal * mass) - catch, 0, 3) if catch else 0.0
        left = (numbers - dead(f)) * np.exp(-0.1)
        depletion = left @ (mature * mass) / unfished
        young = 3 * depletion / (0.25 + 2.75 * depletion) * rng.lognormal(-(sd**2) / 2, sd)
        return grown(left, rng.normal(1, 0.05)) + young * recruits, depletion, dead(f) * legal

    for _ in range(60):
        numbers = after(numbers, 0.0)[0]
    path, catch, samples = [], [], {}
    for year, effort in enumerate(_effort(seasons), 2020 - seasons):
        path.append(biomass(numbers))
        catch.append(0.2 * effort * path[-1] * rng.lognormal(0, 0.1))
        numbers, depletion, landed = after(numbers, catch[-1])
        if year % 2:
            grounds = landed * np.exp(rng.normal(0, 0.03, (10, 1)) * size)
            counts = sum(rng.multinomial(50, each / each.sum()) for each in grounds)
            binned = np.add.reduceat(counts, np.arange(25, 75, 5))
            samples[year] = dict(zip(range(80, 130, 5), binned.tolist(), strict=True))
    fishery = _fishery(catch, path, rng) | {"lengths": {"male": samples, "bin_width": 5}}
    tac, ahead = float(np.mean(catch[-3:])), numbers
    for _ in range(AHEAD):
        ahead = after(ahead, tac)[0]
    return Truth(fishery, tac, depletion, biomass(numbers), biomass(ahead))
