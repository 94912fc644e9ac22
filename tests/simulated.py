"""Fisheries simulated from known parameters. The recovery benchmark uses them too."""

from dataclasses import replace

import numpy as np
from helpers import model_and_fishery
from plain_aspm import PlainAspm

from mse.fisheries.fishery import Fishery, Series

ASPM_TRUTH = {
    "k_sp": 2500.0,
    "depletion_first": 0.7,
    "steepness": 0.8,
    "length_cv": 0.15,
    "male.selectivity.l_star": 74.0,
    "male.selectivity.delta": 0.3,
    "male.selectivity.mu": 0.03,
    "female.selectivity.l_star": 72.0,
    "female.selectivity.delta": 0.4,
    "female.selectivity.mu": 0.05,
}


def aspm_case(rng, sigma=0.1, animals=2000):
    """A stock fished down and left to recover, by the plain model. Ten parameters are free."""
    common = {"om.harvest_penalty": None, "om.early_catch.1990": None, "om.minimum_size": 60}
    truth, _ = model_and_fishery(
        "nightingale_m3", **common, **{f"om.{name}": v for name, v in ASPM_TRUTH.items()}
    )
    free, _ = model_and_fishery(
        "nightingale_m3", **common, **{f"om.{name}": "estimate" for name in ASPM_TRUTH}
    )
    plain = PlainAspm(truth, truth.k_sp, truth.depletion_first)
    catch = dict(zip(range(1980, 2010), np.repeat([380.0, 300.0, 80.0], [8, 7, 15]), strict=True))
    cpue, lengths = {}, {"male": {}, "female": {}}
    for year, taken in catch.items():
        cpue[year] = plain.season(taken)["biomass"] * rng.lognormal(0, sigma) / 1000
        for sex, last in (("male", 125), ("female", 100)):
            bins = np.arange(60, last + 1, 5)
            shares = np.add.reduceat(plain.catch_at_length[sex[0]], bins - 1)
            if year % 2:
                counts = rng.multinomial(animals, shares / shares.sum())
                lengths[sex][year] = dict(zip(bins.tolist(), counts.tolist(), strict=True))
    indices = {"cpue": Series(observed=cpue)}
    fishery = Fishery(catch=catch, indices=indices, lengths={**lengths, "bin_width": 5})
    # The samples are independent, so they need no down-weighting.
    return replace(free, length_weight=1.0), fishery, ASPM_TRUTH


def torres_case(rng, noise=1.0):
    """21 seasons of all four kinds of data, from the two-age equations written out plainly."""
    model, shipped = model_and_fishery("torres", **{"om.selectivity_1.1989": 0.0095})
    r0, h, half, s1 = 8e6, 0.7, np.exp(-0.732 / 2), 0.0095
    w1, w2 = shipped.ages["1+"].mass, shipped.ages["2+"].mass
    years = range(1989, 2010)
    luck = {year: np.exp(0.5 * rng.normal() - 0.125) for year in range(1988, 2011)}
    ones, twos, spawners = r0 * luck[1989], r0 * luck[1988] * half**2, 1.0
    catch, caught_1, caught_2 = {}, {}, {}
    cvs = {"cpue": 0.2, "benchmark": 0.107, "midyear": 0.2, "midyear_ratio": 0.35}
    cvs |= {"preseason_0": 0.4, "preseason_1": 0.2}
    seen = {name: {} for name in cvs}
    for year in years:
        rate, n1, n2 = rng.uniform(0.2, 0.6), ones * half, twos * half
        caught_1[year], caught_2[year] = c1, c2 = rate * s1 * n1, rate * n2
        catch[year] = c1 * w1 + c2 * w2
        ones = r0 * 4 * h * spawners / (1 - h + (5 * h - 1) * spawners) * luck[year + 1]
        twos, spawners = (n1 - c1) * half, (n2 - c2) / (r0 * half**3)
        a1, a2 = n1 - c1 / 2, n2 - c2 / 2
        true = {"cpue": 0.02 * (s1 * w1 * n1 + w2 * n2), "midyear": 1e-6 * (a1 + a2)}
        true["midyear_ratio"] = a1 / a2
        if year in (1989, 2002):
            true["benchmark"] = a1 + a2
        if year >= 2000:
            true |= {"preseason_0": 1e-7 * ones, "preseason_1": 3e-6 * twos}
        for name, value in true.items():
            seen[name][year] = value * rng.lognormal(0, noise * np.sqrt(np.log1p(cvs[name] ** 2)))
    indices = {
        name: Series(
            observed=seen[name],
            cv=cv * noise,
            kind="abundance" if name == "cpue" else "age",
            catchability=1 if name in ("benchmark", "midyear_ratio") else None,
        )
        for name, cv in cvs.items()
    }
    ages = {"1+": {"caught": caught_1, "mass": w1}, "2+": {"caught": caught_2, "mass": w2}}
    truth = {
        "r0": r0,
        "depletion_last": spawners,
        "biomass_last": half * (s1 * w1 * ones + w2 * twos),
    }
    return model, Fishery(catch=catch, indices=indices, ages=ages), truth
