"""Runs a procedure on conditioned models, block by block, and gathers the results."""

import shutil
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import psutil
import xarray as xr

from mse.errors import MseError
from mse.output import BLOCKS, write
from mse.simulation.blocks import BlockFiles
from mse.simulation.loop import Trial
from mse.simulation.results import Attributes, Blocks, Layout
from mse.simulation.scheduling import Task, Workers, plan
from mse.simulation.store import RESULTS_FILE, load

_SMALLER = "Ask for fewer replicates or years, or store less with keep=[catch,biomass,depletion]"


@dataclass(frozen=True)
class Engine:
    workers: Workers
    advance: Callable[[int], object]
    """Hears how many replicates each finished block had."""

    def run(
        self,
        trials: Mapping[str, Trial],
        weights: Sequence[float],
        procedure: str,
        attributes: Attributes,
        folder: Path | None,
    ) -> xr.Dataset:
        """With a folder, blocks stream to disk, and any that a stopped run left there are used."""
        layout, listed = Layout(trials, weights, procedure), list(trials.values())
        tasks = plan(listed)
        if folder is None:
            if layout.size > 0.7 * (free := psutil.virtual_memory().available):
                raise MseError(
                    f"These results need {_gb(layout.size)} of memory, and {_gb(free)} is free. "
                    f"{_SMALLER}, or write them to disk with out=."
                )
            return layout.in_memory(self._computed(listed, tasks), attributes)

        files = BlockFiles(folder / BLOCKS)
        to_do = [task for task in tasks if not files.holds(task)]
        require_room(folder, layout.size * (1 + len(to_do) / len(tasks)))
        self.advance(sum(len(t.replicates) for t in tasks) - sum(len(t.replicates) for t in to_do))
        for task, block in self._computed(listed, to_do):
            files.save(task, block)
        stored = ((task, files.load(task)) for task in tasks)
        write(folder / RESULTS_FILE, partial(layout.in_file, stored, attributes))
        shutil.rmtree(folder / BLOCKS)
        with load(folder) as results:  # closed, it opens itself again when read
            return results

    def _computed(self, trials: Sequence[Trial], tasks: Sequence[Task]) -> Blocks:
        for task, block in self.workers.compute(trials, tasks):
            yield task, block
            self.advance(len(task.replicates))


def require_room(folder: Path, size: float) -> None:
    existing = next(place for place in (folder, *folder.parents) if place.exists())
    if size > (free := shutil.disk_usage(existing).free):
        raise MseError(
            f"This needs about {_gb(size)} on disk while it runs, and {_gb(free)} is free at "
            f"'{existing}'. {_SMALLER}, or choose another out=."
        )


def _gb(size: float) -> str:
    return f"{size / 1e9:,.1f} GB"
