"""Gathers blocks of replicates into one xarray Dataset."""

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr

from mse.arrays import Array
from mse.fisheries.fishery import by_season
from mse.simulation.conditioning import Conditioned
from mse.simulation.loop import Block
from mse.simulation.variables import COORDINATES, VARIABLES


class Collector:
    """Arrays for a whole run. Whatever no block fills in stays NaN."""

    def __init__(
        self,
        models: Mapping[str, Conditioned],
        weights: Sequence[float],
        procedure: str,
        replicates: int,
        years: range,
    ) -> None:
        pasts = [model.best() for model in models.values()]
        self._fishery = fishery = pasts[0].fishery
        history = range(min(fishery.years.start, *(p.years.start for p in pasts)), years.start)
        names = [name for model in models.values() for name in model.problem.space.names]
        self._parameters = list(dict.fromkeys(names))
        self._coordinates: dict[str, Array] = {
            "om": np.array(list(models), dtype=object),
            "procedure": np.array([procedure], dtype=object),
            "replicate": np.arange(replicates, dtype=np.int32),
            "year": np.array(years, dtype=np.int32),
            "history_year": np.array(history, dtype=np.int32),
            "series": np.array(list(fishery.indices), dtype=object),
            # NetCDF reads a dimension of length zero as unlimited, so there is always one name.
            "parameter": np.array(self._parameters or ["none"], dtype=object),
        }
        self._arrays = arrays = {
            name: self._empty(name) for name, v in VARIABLES.items() if not v.optional
        }
        arrays["weight"][:] = np.divide(weights, sum(weights))
        arrays["history_catch"][:] = by_season(fishery.catch, history)
        for column, (name, series) in enumerate(fishery.indices.items()):
            arrays["history_index"][:, column] = by_season(series.observed, history)
            for om, past in enumerate(pasts):
                arrays["fitted_index"][om, -len(past.years) :, column] = past.expected_index(name).T
        for om, past in enumerate(pasts):
            arrays["history_removals"][om, -len(past.years) :] = past.track("demand").T

    def add(self, om: int, replicates: range, block: Block) -> None:
        rows = slice(replicates.start, replicates.stop)
        sectors = [name.partition("/")[2] for name in block.variables if "allocation/" in name]
        if sectors:
            self._coordinates["sector"] = np.array(sectors, dtype=object)
        for name, values in block.variables.items():
            variable = name.partition("/")[0]
            if variable in VARIABLES and variable not in self._arrays:
                self._arrays[variable] = self._empty(variable)
            if variable == "allocation":
                self._arrays[variable][om, 0, rows, :, sectors.index(name.partition("/")[2])] = (
                    values.T
                )
            elif name.startswith("parameter/"):
                column = self._parameters.index(name.removeprefix("parameter/"))
                self._arrays["parameter_value"][om, rows, column] = values
            elif name.startswith("history_"):
                self._arrays[name][om, rows, -len(values) :] = np.moveaxis(values, -1, 0)
            elif "procedure" in VARIABLES[name].dims:
                self._arrays[name][om, 0, rows] = np.moveaxis(values, -1, 0)
            else:
                self._arrays[name][om, rows] = values

    def dataset(self) -> xr.Dataset:
        results = xr.Dataset(coords=self._coordinates)
        results.coords["series_units"] = (
            "series",
            np.array([series.units for series in self._fishery.indices.values()], dtype=object),
        )
        for name in results.coords:
            results[name].attrs["long_name"] = COORDINATES[str(name)]
        for name in self._arrays:
            variable = VARIABLES[name]
            units = variable.units.format(mass=self._fishery.units)
            attributes = {"units": units, "long_name": variable.long_name}
            results[name] = (variable.dims, self._arrays[name], attributes)
        return results

    def _empty(self, name: str) -> Array:
        shape = [len(self._coordinates[dim]) for dim in VARIABLES[name].dims]
        return np.zeros(shape, dtype=bool) if name == "failed" else np.full(shape, np.nan)
