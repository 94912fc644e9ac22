"""Results as a tidy table: a row for each model, replicate and managed season."""

from collections.abc import Iterator

import pandas as pd
import xarray as xr

from mse.evaluation.summary import with_all_dimensions
from mse.results.store import in_parts
from mse.results.variables import FUTURE

_ROWS = 100_000


def tidy_parts(results: xr.Dataset) -> Iterator[pd.DataFrame]:
    """In parts, so that a large run need not fit in memory. A series or sector is a column."""
    results, columns = with_all_dimensions(results), {}
    for name, variable in results.data_vars.items():
        if "year" in variable.dims:
            extra = next((dim for dim in variable.dims if dim not in FUTURE), None)
            for label in variable[extra].values if extra else [None]:
                column = variable if label is None else variable.sel({extra: label}, drop=True)
                columns[name if label is None else f"{name}_{label}"] = column
    table = xr.Dataset(columns)
    for part in in_parts(table, _ROWS):
        yield part.to_dataframe(dim_order=list(FUTURE)).reset_index()
