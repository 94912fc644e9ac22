"""Two normal modes in a survey's lengths, on a growth curve (Plagányi et al. 2010, eq. 5-6)."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pandas as pd

from mse.arrays import Array
from mse.estimation.optimum import find_optimum
from mse.estimation.parameters import Parameter, Space
from mse.monitoring.analysis import Analysis
from mse.monitoring.growth_models import compare_growth_models
from mse.monitoring.length_samples import Growth, Measuring, read_samples

YEAR = 365
_SPACE = Space(
    [
        Parameter("t0", 160, -200, 520, log=False, step=40),
        Parameter("sd", 10, 0.5, 60),
        Parameter("share_1", 0.6, 0.001, 0.999, log=False, step=0.15),
    ]
)


def analyse_lengths(given: Measuring) -> Analysis:
    animals, warnings = read_samples(given)
    rows, histograms = [], {}
    for (year, day, first_age), one in animals.groupby(["year", "day", "first_age"]):
        when = date(year, 1, 1) + timedelta(int(day) - 1)
        histograms[str(when)] = counts = one.groupby("length")["count"].sum()
        found, settled = fit_modes(
            counts.index.to_numpy(), counts.to_numpy(), day + YEAR * first_age, given.growth
        )
        rows.append({"date": str(when), "first_age": first_age, "n": int(counts.sum()), **found})
        if not settled:
            warnings.append(
                f"The survey of {when} does not show two clear modes. Look at its plot."
            )
    analysis = Analysis({"mixture": pd.DataFrame(rows)}, {}, warnings, {"histograms": histograms})
    if not given.compare_growth:
        return analysis
    if len(rows) < 3:
        warnings.append("A growth curve needs three surveys or more, so none was fitted.")
        return analysis
    growth = compare_growth_models(animals, analysis.tables["mixture"], given.growth)
    return replace(
        analysis,
        tables=analysis.tables | growth.tables,
        estimates=growth.estimates,
        warnings=warnings + growth.warnings,
    )


def mode_means(days: Array | float, t0: Array, growth: Growth) -> Array:
    """Eq. 5, for animals of that age in days and for those a year older."""
    return np.array([growth.length(days - t0), growth.length(days + YEAR - t0)])


def fit_modes(
    lengths: Array, counts: Array, days: float, growth: Growth
) -> tuple[dict[str, float], bool]:
    """The estimates with their standard errors, and whether the data settle them all."""

    def nll(x: Array) -> Array:
        t0, sd, share = _SPACE.values(x).values()
        z = (lengths[:, None, None] - mode_means(days, t0, growth)) / sd
        parts = np.log([share, 1 - share]) - z**2 / 2 - np.log(sd)
        return -counts @ np.logaddexp(parts[:, 0], parts[:, 1])

    def quantities(x: Array) -> Array:
        t0, sd, share = _SPACE.values(x).values()
        return np.array([*mode_means(days, t0, growth), sd, share, t0])

    best = find_optimum(nll, _SPACE)
    names = ("mean_1", "mean_2", "sd", "share_1", "t0")
    found = dict(zip(names, quantities(best.x[:, None])[:, 0].tolist(), strict=True))
    found |= dict(
        zip((f"{n}_se" for n in names), best.standard_errors(quantities).tolist(), strict=True)
    )
    return found, not (best.on_bound.any() or best.flat_parameters.any())
