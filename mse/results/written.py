"""Variables of a file that we have just written, read when used without parsing the file again."""

from pathlib import Path
from typing import Any

import h5py
import numpy as np
from xarray.backends import BackendArray
from xarray.core import indexing

from mse.arrays import Array


def on_disk(path: Path, name: str, shape: tuple[int, ...], kind: type) -> Any:
    """To stand as a variable's data. It keeps no file open."""
    return indexing.LazilyIndexedArray(_Stored(path.absolute(), name, shape, kind))


class _Stored(BackendArray):
    def __init__(self, path: Path, name: str, shape: tuple[int, ...], kind: type) -> None:
        self._path, self._name, self.shape, self.dtype = path, name, shape, np.dtype(kind)

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Array:
        support = indexing.IndexingSupport.BASIC
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)

    def _read(self, key: tuple[int | slice, ...]) -> Array:
        with h5py.File(self._path, "r", rdcc_nbytes=0) as file:
            return np.asarray(file[self._name][key], dtype=self.dtype)
