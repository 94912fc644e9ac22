"""Statistics for each replicate, and their summaries over replicates and over a reference set."""

import itertools
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from mse.arrays import Array
from mse.errors import MseError
from mse.evaluation.statistics import Period, Statistic
from mse.evaluation.yardsticks import PERIODS
from mse.results.store import MOST_VALUES, in_parts
from mse.results.variables import VARIABLES

SUMMARIES = ("mean", "p05", "median", "p95", "mc_error")
COLUMNS = (*SUMMARIES, "undefined")
POOLED, WORST = "reference_set", "worst_case"

_CHUNK = MOST_VALUES


def performance_table(results: xr.Dataset, statistics: Mapping[str, Statistic]) -> pd.DataFrame:
    results = with_all_dimensions(results)
    rows = []
    for index, procedure in enumerate(results["procedure"].values):
        one = results.isel(procedure=index)
        for period in PERIODS:
            for name, values in by_replicate(one, period, statistics).items():
                for om, summary in by_model(statistics[name], values, one):
                    rows.append((om, str(procedure), name, period, *summary))
    keys = ["om", "procedure", "statistic", "period"]
    return pd.DataFrame(rows, columns=[*keys, *COLUMNS])


def by_replicate(
    results: xr.Dataset, period: str, statistics: Mapping[str, Statistic]
) -> dict[str, Array]:
    """Each statistic that these results of one procedure can give, as (om, replicate)."""
    usable = {name: each for name, each in statistics.items() if each.applies_to(results)}
    parts = list(in_parts(results, _CHUNK))
    found: dict[str, list[Array]] = {name: [] for name in usable}
    for part in parts:
        view = Period(part, period)
        for name, statistic in usable.items():
            values = statistic.compute(view)
            # A copy, since a view of one season would keep all the others in memory.
            found[name].append(values.sum(axis=1) if statistic.worst_season else np.array(values))
    for name, statistic in usable.items():
        if statistic.worst_season:
            seasons = _worst_seasons(np.sum(found[name], axis=0), results["weight"].values)
            views = itertools.chain((Period(each, period) for each in parts[:-1]), [view])
            found[name] = [statistic.compute(each)[..., seasons] for each in views]
    return {name: np.concatenate(each, axis=1, dtype=float) for name, each in found.items()}


def _worst_seasons(totals: Array, weights: Array) -> Array:
    """Each model's own, and that of them all. No other season need be kept for each replicate."""
    pooled = weights[weights > 0] @ totals[weights > 0]
    return np.unique([*totals.argmax(axis=1), pooled.argmax()])


def counted(statistic: Statistic, values: Array, weights: Array) -> tuple[Array, Array]:
    """The values (om, replicate) of the models that have weight, and their weights."""
    values, weights = values[weights > 0], weights[weights > 0] / weights.sum()
    if statistic.worst_season:
        worst = np.argmax(weights @ values.mean(axis=1))
        values = values[..., worst]
    return values, weights


def combined(statistic: Statistic, values: Array, weights: Array) -> Array:
    """One number a replicate. Each meets the same luck in every model, so it is one observation."""
    values, weights = counted(statistic, values, weights)
    return np.einsum("m,mn->n", weights, values)


def summarise(statistic: Statistic, values: Array, weights: Array) -> list[float]:
    """The `SUMMARIES` with the models weighted, then the share of values that are undefined."""
    together = combined(statistic, values, weights)
    values, weights = counted(statistic, values, weights)
    if undefined := float(weights @ np.isnan(values).mean(axis=1)):
        return [*[np.nan] * len(SUMMARIES), undefined]
    size = values.shape[1]
    error = together.std(ddof=1) / np.sqrt(size) if size > 1 else np.nan
    quantiles = weighted_quantiles(values.ravel(), weights.repeat(size), (0.05, 0.5, 0.95))
    return [float(together.mean()), *quantiles.tolist(), float(error), 0.0]


def weighted_quantiles(values: Array, weights: Array, levels: Sequence[float]) -> Array:
    """NumPy's default (linear) quantiles, extended to weights by Kish's effective sample size."""
    if weights.min() == weights.max():
        return np.quantile(values, levels)
    order = np.argsort(values)
    values, weights = values[order], weights[order] / weights.sum()
    size = 1 / np.sum(weights**2)
    edges = np.concatenate([[0], np.cumsum(weights)]) * size
    shares = (np.diff(np.clip(edges - (size - 1) * level, 0, 1)) for level in levels)
    found = [np.average(values[share > 1e-9], weights=share[share > 1e-9]) for share in shares]
    return np.array(found)


def weights_of(results: xr.Dataset, om: str) -> Array:
    """The models' weights for the whole set, or all on one of them."""
    return results["weight"].values if om == POOLED else 1.0 * (results["om"].values == om)


def by_model(
    statistic: Statistic, values: Array, results: xr.Dataset
) -> Iterator[tuple[str, list[float]]]:
    each = [summarise(statistic, one[None], np.ones(1)) for one in values]
    yield from zip(map(str, results["om"].values), each, strict=True)
    weights = results["weight"].values
    if len(each) > 1 and weights.any():
        yield POOLED, summarise(statistic, values, weights)
        rows = np.array(each)[weights > 0]
        if statistic.better is not None:  # an undefined value comes out as the worst
            worst = (np.argmin if statistic.better == "higher" else np.argmax)(rows, axis=0)
            worst[SUMMARIES.index("mc_error") :] = worst[SUMMARIES.index("mean")]
            yield WORST, np.take_along_axis(rows, worst[None], axis=0)[0].tolist()


def with_all_dimensions(results: xr.Dataset) -> xr.Dataset:
    """Put back what a selection such as `sel(om=...)` has dropped."""
    if "weight" not in results or "year" not in results.sizes:
        raise MseError("These are not whole results: pass what mse.run or mse.load returned.")
    for dim in ("om", "procedure", "replicate"):
        if dim not in results.dims:
            had_it = [name for name in results.data_vars if dim in _dims_of(str(name))]
            restored = results[had_it].expand_dims(dim)
            results = results.drop_vars([*had_it, dim]).assign(restored.data_vars)
    return results


def _dims_of(name: str) -> tuple[str, ...]:
    return VARIABLES[name].dims if name in VARIABLES else ()
