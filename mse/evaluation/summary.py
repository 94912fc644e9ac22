"""Statistics for each replicate, and their summaries over replicates and over a reference set."""

import itertools
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from mse.arrays import Array, quantiles
from mse.errors import MseError
from mse.evaluation.statistics import Loaded, Period, Statistic
from mse.evaluation.yardsticks import PERIODS
from mse.results.store import MOST_VALUES, in_parts, is_one_part
from mse.results.variables import VARIABLES

SUMMARIES = ("mean", "p05", "median", "p95", "mc_error")
COLUMNS = (*SUMMARIES, "undefined")
POOLED, WORST = "reference_set", "worst_case"

_CHUNK = MOST_VALUES
_LEVELS = (0.05, 0.5, 0.95)


def performance_table(results: xr.Dataset, statistics: Mapping[str, Statistic]) -> pd.DataFrame:
    results = with_all_dimensions(results)
    rows = []
    for index, procedure in enumerate(results["procedure"].values):
        one = results.isel(procedure=index)
        loaded: Loaded | None = {} if is_one_part(one, _CHUNK) else None
        for period in PERIODS:
            for name, values in by_replicate(one, period, statistics, loaded).items():
                for om, summary in by_model(statistics[name], values, one):
                    rows.append((om, str(procedure), name, period, *summary))
    keys = ["om", "procedure", "statistic", "period"]
    return pd.DataFrame(rows, columns=[*keys, *COLUMNS])


def by_replicate(
    results: xr.Dataset,
    period: str,
    statistics: Mapping[str, Statistic],
    loaded: Loaded | None = None,
) -> dict[str, Array]:
    """Each statistic that these results of one procedure can give, as (om, replicate).

    Results that are all one part may share what has been `loaded` among their periods.
    """
    usable = {name: each for name, each in statistics.items() if each.applies_to(results)}
    parts = list(in_parts(results, _CHUNK))
    found: dict[str, list[Array]] = {name: [] for name in usable}
    for part in parts:
        view = Period(part, period, loaded)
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
    spread = weighted_quantiles(values.ravel(), weights.repeat(size), _LEVELS)
    return [float(together.mean()), *spread.tolist(), float(error), 0.0]


def weighted_quantiles(values: Array, weights: Array, levels: Sequence[float]) -> Array:
    """NumPy's default (linear) quantiles, extended to weights by Kish's effective sample size."""
    if weights.min() == weights.max():
        return quantiles(values, levels)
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


def _of_each_model(statistic: Statistic, values: Array) -> list[list[float]]:
    """As `summarise` gives for each alone."""
    if statistic.worst_season:
        values = values[np.arange(len(values)), :, values.mean(axis=1).argmax(axis=1)]
    size, undefined = values.shape[1], np.isnan(values).mean(axis=1)
    with np.errstate(invalid="ignore"):
        error = values.std(axis=1, ddof=1) / np.sqrt(size) if size > 1 else np.nan * undefined
    found = np.array([values.mean(axis=1), *quantiles(values.T, _LEVELS), error])
    return np.vstack([np.where(undefined > 0, np.nan, found), undefined]).T.tolist()


def by_model(
    statistic: Statistic, values: Array, results: xr.Dataset
) -> Iterator[tuple[str, list[float]]]:
    each = _of_each_model(statistic, values)
    yield from zip(map(str, results.variables["om"].values), each, strict=True)
    weights = results.variables["weight"].values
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
