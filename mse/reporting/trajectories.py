"""Figures of one model's past and future. Each takes results of one model and procedure."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mse.arrays import Array
from mse.evaluation.statistics import DEPLETION_LIMIT
from mse.reporting.style import (
    BLUE,
    GREY,
    INK,
    VERMILION,
    label,
    panels,
    recorded,
    series_title,
    shared_legend,
)

_SINGLE_REPLICATES = 3


def trajectories_figure(results: xr.Dataset) -> Figure:
    """Biomass, depletion, catch and each series, as bands with a few replicates drawn over them."""
    has_k = bool(results["history_depletion"][0].notnull().any())
    series = [s for s in results["series"].values if results["index"].sel(series=s).count()]
    parts = _parts_of_the_tac(results)
    figure, (biomass, catch, *others) = panels(2 + has_k + len(series) + len(parts))
    mass = results["catch"].attrs["units"]
    past, future = results["history_year"].values, results["year"].values

    _through_time(biomass, results, "biomass")
    label(biomass, "Exploitable biomass", mass)
    if has_k:
        depletion = others.pop(0)
        _through_time(depletion, results, "depletion")
        _limit(depletion, DEPLETION_LIMIT)
        label(depletion, "Depletion", "spawning biomass / K")
    else:
        _limit(biomass, float(results["biomass_limit"].median()))

    recorded(catch, past, results["history_catch"].values)
    removals = results["history_removals"].values
    if np.any(removals != results["history_catch"].values, where=np.isfinite(removals)):
        catch.plot(past, removals, ":", color=GREY, label="past removals in the model")
    _bands(catch, future, results["catch"].values)
    label(catch, "Legal catch", mass)

    for title, values in parts.items():
        axes = others.pop(0)
        _bands(axes, future, values)
        label(axes, title, mass)

    for axes, name in zip(others, series, strict=True):
        one = results.sel(series=name)
        expected = one["history_expected_index"].values
        _bands(axes, past, expected, singles=0)
        _bands(axes, future, one["index"].values)
        recorded(axes, past, one["history_index"].values)
        label(axes, f"{series_title(name)}: fitted, then as observed", one["series_units"].item())

    for axes in figure.axes:
        axes.axvline(future[0] - 0.5, color=GREY, linewidth=0.8, label="management starts")
        axes.set_ylim(0, axes.get_ylim()[1] * 1.03)
    shared_legend(figure)
    return figure


def _parts_of_the_tac(results: xr.Dataset) -> dict[str, Array]:
    sectors = results["sector"].values.tolist() if "allocation" in results else []
    parts = {f"Allocation: {s}": results["allocation"].sel(sector=s).values for s in sectors}
    if "preliminary_tac" in results:
        parts["Preliminary TAC"] = results["preliminary_tac"].values
    return parts


def _through_time(axes: Axes, results: xr.Dataset, name: str) -> None:
    years = np.concatenate([results["history_year"], results["year"]])
    _bands(axes, years, np.hstack([results[f"history_{name}"], results[name]]))


def _bands(axes: Axes, years: Array, values: Array, singles: int = _SINGLE_REPLICATES) -> None:
    """`values` is (replicate, season)."""
    quantiles, seen = np.full((5, len(years)), np.nan), np.isfinite(values).any(axis=0)
    if seen.any():  # a season may have gone unobserved in some replicates
        quantiles[:, seen] = np.nanquantile(values[:, seen], [0.05, 0.25, 0.5, 0.75, 0.95], axis=0)
    p05, p25, median, p75, p95 = quantiles
    if len(years) == 1:  # a line needs two points
        years = years + np.array([-0.3, 0.3])
        p05, p25, median, p75, p95, values = (
            np.repeat(each, 2, axis=-1) for each in (p05, p25, median, p75, p95, values)
        )
    axes.fill_between(years, p05, p95, color=BLUE, alpha=0.15, linewidth=0, label="90% band")
    axes.fill_between(years, p25, p75, color=BLUE, alpha=0.3, linewidth=0, label="50% band")
    for replicate in values[:singles]:
        axes.plot(years, replicate, color=INK, linewidth=0.6, alpha=0.7, label="single replicates")
    axes.plot(years, median, color=BLUE, linewidth=2, label="median")


def _limit(axes: Axes, level: float) -> None:
    axes.axhline(level, color=VERMILION, linestyle="--", linewidth=1, label="limit")
