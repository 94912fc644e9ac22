"""Finished blocks on disk, from which a stopped run carries on."""

import json
import struct
import zipfile
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from mse.arrays import Array
from mse.output import write
from mse.results.blocks import Block, Task
from mse.simulation.failures import Failure

_ZIP_HEADER = struct.Struct("<26xHH")  # it ends with the lengths of the two fields that follow it


class BlockFiles:
    """Each file is whole or absent, and holds plain arrays: reading one unpickles nothing."""

    def __init__(self, folder: Path, mark: str = "") -> None:
        """`mark` keeps apart the blocks of a run that has started again with more to store."""
        self._folder, self._mark = folder.absolute(), mark  # a rule may change directory

    def holds(self, task: Task) -> bool:
        """A file that fails its checksums, as after a power cut, counts as absent."""
        try:
            with zipfile.ZipFile(self._path(task)) as file:
                return file.testzip() is None
        except (OSError, zipfile.BadZipFile, EOFError):
            return False

    def save(self, task: Task, block: Block) -> None:
        notes = {"names": list(block.variables), "failures": list(map(asdict, block.failures))}

        def save_to(path: Path) -> None:
            with path.open("wb") as file:
                np.savez(file, *block.variables.values(), notes=np.array(json.dumps(notes)))

        write(self._path(task), save_to)

    def load(self, task: Task) -> Block:
        """One that it holds or has just saved. A variable is read each time that it is used."""
        with zipfile.ZipFile(path := self._path(task)) as file:
            places = {each.filename: each.header_offset for each in file.infolist()}
        notes: dict[str, Any] = json.loads(str(_read(path, places["notes.npy"])))
        by_name = {name: places[f"arr_{i}.npy"] for i, name in enumerate(notes["names"])}
        return Block(_Variables(path, by_name), [Failure(**each) for each in notes["failures"]])

    def _path(self, task: Task) -> Path:
        return (
            self._folder
            / f"{self._mark}{task.trial}_{task.replicates.start}_{task.replicates.stop}.npz"
        )


@dataclass(frozen=True)
class _Variables(Mapping[str, Array]):
    path: Path
    places: dict[str, int]

    def __getitem__(self, name: str) -> Array:
        return _read(self.path, self.places[name])

    def __iter__(self) -> Iterator[str]:
        return iter(self.places)

    def __len__(self) -> int:
        return len(self.places)


def _read(path: Path, place: int) -> Array:
    """The array whose entry starts here. `np.load` checks it again, at three times the cost."""
    with path.open("rb") as file:
        file.seek(place)
        file.seek(sum(_ZIP_HEADER.unpack(file.read(_ZIP_HEADER.size))), 1)
        array: Array = np.lib.format.read_array(file, allow_pickle=False)
    return array
