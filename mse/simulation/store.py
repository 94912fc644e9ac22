"""Results on disk: plain NetCDF, with its records in JSON attributes."""

import json
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from mse.errors import MseError
from mse.output import FORMAT_VERSION, UNFINISHED

RESULTS_FILE = "results.nc"


def load(path: str | PathLike[str]) -> xr.Dataset:
    """Open a finished run, by its folder or its `results.nc`. Values are read when first used."""
    file = Path(path).expanduser()
    if file.is_dir():
        file /= RESULTS_FILE
    if not file.is_file() and (file.parent / f"{UNFINISHED}.json").exists():
        raise MseError(f"The run in '{file.parent}' is not finished. Repeat it with that out=.")
    if not file.is_file():
        raise MseError(f"There are no results at '{file}'. Give the folder of a finished run.")
    try:
        results = xr.open_dataset(file, engine="h5netcdf", cache=False)
    except (OSError, ValueError, KeyError, RuntimeError) as error:
        raise MseError(
            f"'{file}' is damaged, or is not a results file. "
            "Make it again with: mse run config=DIR/config.yaml"
        ) from error
    version = results.attrs.get("format_version")
    version = version if isinstance(version, int | np.integer) else None
    if version is None or version > FORMAT_VERSION:
        results.close()
        raise MseError(
            f"'{file}' was not written by mse."
            if version is None
            else f"'{file}' has format {version}, and this mse reads up to {FORMAT_VERSION}. "
            "Upgrade mse to open it."
        )
    return results


def record(results: xr.Dataset, name: str) -> Any:
    """One of the JSON attributes, as Python data."""
    return json.loads(results.attrs.get(name, "{}"))
