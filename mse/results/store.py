"""Results on disk: plain NetCDF, with its records in JSON attributes."""

import json
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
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
    if not file.is_file() and (file.parent / UNFINISHED).exists():
        raise MseError(f"The run in '{file.parent}' is not finished. Repeat it with that out=.")
    if not file.is_file() and (job := min(file.parent.glob(f"[0-9]*/{file.name}"), default=None)):
        raise MseError(f"'{file.parent}' is a sweep. Give one of its jobs, such as {job.parent}")
    if not file.is_file() and (file.parent / "tuning.json").exists():
        raise MseError(
            f"'{file.parent}' is a tuning, which keeps no results. "
            f"Make a run with procedure={file.parent / 'procedure.yaml'}"
        )
    if not file.is_file():
        raise MseError(f"There are no results at '{file}'. Give the folder of a finished run.")
    with reading(file):
        results = xr.open_dataset(file, engine="h5netcdf", cache=False)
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


@contextmanager
def reading(source: object) -> Iterator[None]:
    """Values are read late, so a file's damage may show at any time while it is in use."""
    try:
        yield
    except Exception as error:
        modules = {
            f.f_globals.get("__name__", "") for f, _ in traceback.walk_tb(error.__traceback__)
        }
        readers = {name.split(".")[0] for name in modules} & {"h5py", "h5netcdf", "json"}
        if isinstance(error, MseError) or not (readers or "xarray.backends.api" in modules):
            raise
        raise MseError(
            f"'{source}' is damaged, or is not a results file. "
            "Make it again with: mse run config=DIR/config.yaml"
        ) from error
