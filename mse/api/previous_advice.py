"""What an earlier season's `advice.json` hands on to this one."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from mse.arrays import Array
from mse.contracts.procedure import State
from mse.errors import MseError
from mse.fisheries.fishery import Fishery
from mse.output import is_folder, require_known_format


@dataclass(frozen=True)
class PreviousAdvice:
    file: Path
    procedure: str
    year: int
    decided: int
    tac: float
    units: str
    state: dict[str, Array]

    @classmethod
    def read(cls, path: Path) -> Self:
        file = path / "advice.json" if is_folder(path) else path
        try:
            found = json.loads(file.read_bytes())
            require_known_format(found.get("format_version", 1), file)
            state = {k: np.array(v, dtype=float)[..., None] for k, v in found["state"].items()}
            year, decided = int(found["year"]), int(found["decided"])
            tac, units = float(found["tac"]), str(found.get("units", ""))
            return cls(file, str(found["procedure"]), year, decided, tac, units, state)
        except (OSError, ValueError, KeyError, TypeError, AttributeError, RecursionError):
            raise MseError(
                f"previous= should be an advice.json or its folder, and '{file}' is not."
            ) from None

    def carried_into(self, fishery: Fishery, procedure: str) -> tuple[Fishery, list[str]]:
        """The fishery, with the advised TAC if it records none of its own, and warnings."""
        last, notes = fishery.years[-1], []
        if self.year > last:
            raise MseError(
                f"'{self.file}' advises {self.year}, which is not before {last + 1}. "
                "Add the new data."
            )
        is_far = not self.tac / 2 <= fishery.last_tac <= self.tac * 2
        if self.units not in ("", fishery.units) and is_far:
            raise MseError(
                f"'{self.file}' is in {self.units}, and these catches are in {fishery.units}. "
                "Convert them."
            )
        if self.procedure != procedure:
            notes.append(f"The advice in previous= came from {self.procedure}, not {procedure}.")
        if self.year < last:
            notes.append(f"The advice in previous= is for {self.year}, not last season, {last}.")
        elif fishery.current_tac is None:
            fishery = fishery.with_current_tac(self.tac)
        elif not np.isclose(fishery.current_tac, self.tac, rtol=0.01):
            notes.append(
                f"The rule starts from the fishery's current TAC, {fishery.current_tac:g}, though "
                f"{self.tac:g} was advised for {last}. If that is wrong, set fishery.current_tac=."
            )
        return fishery, notes

    def state_like(self, state: State) -> dict[str, Array]:
        shapes = {name: value.shape for name, value in state.items() if not name.startswith("_")}
        if shapes != {name: value.shape for name, value in self.state.items()}:
            raise MseError(
                f"'{self.file}' is the advice of a rule with another state. Leave out previous=."
            )
        return {k: value.astype(np.result_type(state[k], value)) for k, value in self.state.items()}
