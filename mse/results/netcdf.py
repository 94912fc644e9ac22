"""Writes NetCDF-4 as what it is: HDF5 with a dimension scale for each coordinate.

Going through h5netcdf gives the same file, and takes several times as long for a small run.
"""

import io
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from mse.arrays import Array

_CHUNK = 1000  # replicates under one checksum


class Writer:
    def __init__(self, file: h5py.File) -> None:
        self.file = file
        self._dimensions: dict[str, h5py.Dataset] = {}

    def coordinate(self, name: str, labels: Array, about: Mapping[str, str]) -> None:
        """It is written once, however often it is asked for."""
        if name not in self._dimensions:
            scale = self._whole(name, labels, about)
            scale.make_scale(name)
            scale.attrs["_Netcdf4Dimid"] = np.int32(len(self._dimensions))
            self._dimensions[name] = scale

    def small(
        self, name: str, dims: Sequence[str], values: Array, about: Mapping[str, str]
    ) -> None:
        self._attach(self._whole(name, values, about), dims)

    def large(self, name: str, dims: Sequence[str], kind: type, about: Mapping[str, str]) -> Any:
        """To be filled a block at a time. xarray reads bytes marked as bool back as such."""
        shape, axis = [len(self._dimensions[dim]) for dim in dims], dims.index("replicate")
        chunk = (*[1] * axis, min(shape[axis], _CHUNK), *shape[axis + 1 :])
        variable = self.file.create_dataset(
            name,
            shape,
            "i1" if kind is bool else "f8",
            chunks=chunk,
            fletcher32=True,
            track_order=True,
        )
        variable.attrs.update({**about, **({"dtype": "bool"} if kind is bool else {})})
        self._attach(variable, dims)
        return variable

    def describe(self, attributes: Mapping[str, Any]) -> None:
        for name, value in attributes.items():
            self.file.attrs[name] = value if isinstance(value, str) else np.atleast_1d(value)

    def _whole(self, name: str, values: Array, about: Mapping[str, str]) -> h5py.Dataset:
        options: dict[str, Any] = {"fletcher32": True}
        if values.dtype.kind not in "fi":
            values, options = values.astype(object), {"dtype": h5py.string_dtype()}
        elif values.dtype.kind == "f":
            options["fillvalue"] = np.nan
        variable = self.file.create_dataset(name, data=values, track_order=True, **options)
        if "fillvalue" in options:
            variable.attrs["_FillValue"] = np.array([np.nan])
        variable.attrs.update(about)
        return variable

    def _attach(self, variable: h5py.Dataset, dims: Sequence[str]) -> None:
        for axis, dim in zip(variable.dims, dims, strict=True):
            axis.attach_scale(self._dimensions[dim])


@contextmanager
def writing(path: Path) -> Iterator[Writer]:
    """Without a cache of chunks, which each open variable would fill."""
    with _Shielded(path, "w+") as raw, h5py.File(raw, "w", track_order=True, rdcc_nbytes=0) as file:
        yield Writer(file)


class _Shielded(io.FileIO):
    """Keeps a failed write from HDF5, which crashes on one, and raises it after closing."""

    _error: OSError | None = None

    def write(self, data: Any) -> int:
        left = whole = memoryview(data).cast("B")
        try:
            while left and self._error is None:
                left = left[super().write(left) :]
        except OSError as error:
            self._error = error
        return len(whole)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self._error = self._error or error
            return size or 0

    def __exit__(self, *_: object) -> None:
        self.close()
        if self._error is not None:
            raise self._error
