"""Exceptional circumstances: do the data since a run lie within the range that it predicted?"""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from mse.arrays import Array
from mse.errors import MseError
from mse.evaluation.summary import weighted_quantiles
from mse.fisheries.fishery import Fishery, by_season

_CATCH_SLACK = 0.01  # a run without implementation error predicts the catch exactly
_SAME = 1e-3


@dataclass(frozen=True)
class Check:
    series: str
    year: int
    observed: float
    low: float
    median: float
    high: float
    percentile: float
    """The share of simulated values below the observed one, in percent."""
    outside: bool


@dataclass(frozen=True)
class Comparison:
    checks: list[Check]
    notes: list[str]


def compare(fishery: Fishery, results: xr.Dataset, coverage: float) -> Comparison:
    """Each real value from a season that the run simulated, against the run's weighted range."""
    if not {"catch", "index"} <= set(results):
        raise MseError("The run in against= did not keep catch and index. Run it again with them.")
    results = results.isel(procedure=0)
    past, future = results["history_year"].values.tolist(), results["year"].values.tolist()
    change = by_season(fishery.catch, past) / np.maximum(results["history_catch"].values, 1e-30)
    change = change[np.isfinite(change) & (change > 0)]
    if not change.size or abs(np.median(change) - 1) > 0.05:
        raise MseError("The run in against= is of another fishery: its past catches differ.")

    found = Comparison([], [])
    predicted = {"catch": (fishery.catch, results["catch"], 1.0)}
    for name, series in fishery.indices.items():
        if name not in results["series"]:
            found.notes.append(f"The run did not simulate {name}, so it is not checked.")
            continue
        one = results.sel(series=name)
        revision = np.log(by_season(series.observed, past) / one["history_index"].values)
        scale = float(np.exp(np.nanmean(revision))) if np.isfinite(revision).any() else 1.0
        if abs(scale - 1) > _SAME:
            found.notes.append(
                f"The past values of {name} are now {scale:.3g} times those that the run used, so "
                "its predictions were scaled to match."
            )
        predicted[name] = (series.observed, one["index"], scale)

    weights = np.repeat(results["weight"].values, results.sizes["replicate"])
    for name, (observed, simulated, scale) in predicted.items():
        for year, value in sorted(observed.items()):
            if value is None or year < future[0]:
                continue
            values = scale * simulated.sel(year=year).values.ravel() if year in future else np.nan
            seen = np.isfinite(values) & (weights > 0)
            if seen.any():
                found.checks.append(
                    _check(name, year, value, np.asarray(values)[seen], weights[seen], coverage)
                )
            else:
                found.notes.append(
                    f"The run has no {name} for {year}, so that value is not checked."
                )
    if not found.checks:
        found.notes.append(
            f"There is nothing to check: the run simulated {future[0]} to {future[-1]}, and the "
            "fishery has no data from then."
        )
    return found


def _check(
    name: str, year: int, value: float, values: Array, weights: Array, coverage: float
) -> Check:
    levels = ((1 - coverage) / 2, 0.5, (1 + coverage) / 2)
    low, median, high = weighted_quantiles(values, weights, levels).tolist()
    slack = _CATCH_SLACK * median if name == "catch" else 0.0
    below = np.average(
        (values < value - slack) + 0.5 * (np.abs(values - value) <= slack), weights=weights
    )
    outside = not low - slack <= value <= high + slack
    return Check(name, year, value, low, median, high, 100 * float(below), outside)
