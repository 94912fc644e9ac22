"""`mse.performance`: each statistic summarised over replicates, and over a reference set."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from mse.arrays import Array
from mse.errors import MseError
from mse.evaluation.statistics import PERIODS, STATISTICS, Period, Statistic
from mse.output import Location
from mse.simulation.store import load

SUMMARIES = ("mean", "p05", "median", "p95", "mc_error")


def performance(results: xr.Dataset | Location) -> pd.DataFrame:
    """A row for each model, procedure, statistic and period, from results or a run's folder.

    `mc_error` is the Monte Carlo standard error of `mean`. A statistic that any replicate leaves
    undefined is NaN. Several models add the rows `reference_set` (weighted) and `worst_case`.
    """
    if not isinstance(results, xr.Dataset):
        with load(results) as opened:
            return performance(opened)
    results = _with_all_dimensions(results)
    rows = []
    for index, procedure in enumerate(results["procedure"].values):
        one = results.isel(procedure=index)
        for period, seasons in PERIODS.items():
            view = Period(one, seasons)
            for name, statistic in STATISTICS.items():
                if statistic.needs and statistic.needs not in one:
                    continue
                for om, summary in _by_model(statistic, statistic.compute(view), one):
                    rows.append((om, str(procedure), name, period, *summary))
    return pd.DataFrame(rows, columns=["om", "procedure", "statistic", "period", *SUMMARIES])


def weighted_quantiles(values: Array, weights: Array, levels: Sequence[float]) -> Array:
    """NumPy's default (linear) quantiles, extended to weights by Kish's effective sample size."""
    order = np.argsort(values)
    values, weights = values[order], weights[order] / weights.sum()
    size = 1 / np.sum(weights**2)
    edges = np.concatenate([[0], np.cumsum(weights)]) * size
    shares = (np.diff(np.clip(edges - (size - 1) * level, 0, 1)) for level in levels)
    found = [np.average(values[share > 1e-9], weights=share[share > 1e-9]) for share in shares]
    return np.array(found)


def summarise(statistic: Statistic, values: Array, weights: Array) -> list[float]:
    """The `SUMMARIES` of values (om, replicate), with the models weighted."""
    values, weights = values[weights > 0], weights[weights > 0] / weights.sum()
    if np.isnan(values).any():
        return [np.nan] * len(SUMMARIES)
    if statistic.worst_season:
        values = values[..., np.argmax(weights @ values.mean(axis=1))]
    # Replicate i meets the same random numbers in every model, so it is one observation.
    combined, replicates = np.einsum("m,mn->n", weights, values), values.shape[1]
    error = combined.std(ddof=1) / np.sqrt(replicates) if replicates > 1 else np.nan
    quantiles = weighted_quantiles(values.ravel(), weights.repeat(replicates), (0.05, 0.5, 0.95))
    return [float(combined.mean()), *quantiles.tolist(), float(error)]


def _by_model(
    statistic: Statistic, values: Array, results: xr.Dataset
) -> Iterator[tuple[str, list[float]]]:
    each = [summarise(statistic, one[None], np.ones(1)) for one in values]
    yield from zip(map(str, results["om"].values), each, strict=True)
    weights = results["weight"].values
    if len(each) > 1 and weights.any():
        yield "reference_set", summarise(statistic, values, weights)
        counted = [row for row, weight in zip(each, weights, strict=True) if weight > 0]
        headline = np.array(counted)[:, SUMMARIES.index("mean" if statistic.share else "median")]
        worst = np.argmin(headline) if statistic.better == "higher" else np.argmax(headline)
        yield "worst_case", counted[worst]  # an undefined value comes out as the worst


def _with_all_dimensions(results: xr.Dataset) -> xr.Dataset:
    """Put back what a selection such as `sel(om=...)` has dropped."""
    if "weight" not in results or "year" not in results.dims:
        raise MseError("These are not whole results: pass what mse.run or mse.load returned.")
    for dim in ("om", "procedure", "replicate"):
        if dim not in results.dims:
            results = results.expand_dims(dim)
            for name in ("history_catch", *(["weight"] if dim != "om" else [])):
                results[name] = results[name].isel({dim: 0}, drop=True)
    return results
