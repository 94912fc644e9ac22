"""`mse.advise`: apply a procedure to a real fishery, for next season's TAC."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field

from mse.api.previous_advice import PreviousAdvice
from mse.building import build
from mse.config.catalogue import ABOUT
from mse.config.check import Command, configure
from mse.config.entries import Entry
from mse.config.origins import inputs
from mse.contracts.procedure import Procedure, doubts_of, prepared
from mse.errors import MseError, warn_of
from mse.evaluation.advice_doubts import data_doubts
from mse.evaluation.exceptional import Check, compare
from mse.fisheries.fishery import STANDS_IN, Fishery
from mse.fisheries.observations import Record
from mse.fisheries.scale import Scale
from mse.output import FORMAT_VERSION, Location, output_folder, write
from mse.records import config_text, json_text, settled, versions
from mse.reporting.advice_report import advice_report
from mse.results.store import load, reading, record
from mse.settings import Number, settings
from mse.simulation.manager import Manager, Ruling
from mse.trees import leaves, plain
from mse.user_code.loading import activate, running_user_code

ADVICE_FILES = ("advice.json", "report.html", "config.yaml")


@settings
class AdviceOptions:
    against: Path | None = None
    """A finished run, whose predictions the newer data are checked against."""
    coverage: Annotated[Number, Field(gt=0, lt=1)] = 0.9
    """The share of the run's replicates that counts as its range."""
    previous: Path | None = None
    """Last season's advice, from which a rule with a memory carries on."""


@dataclass(frozen=True)
class Advice:
    """The TAC for `year`, and each step from the data to it."""

    year: int
    tac: float
    steps: dict[str, float]
    """The rule's own values, then `tac_before_limits`."""
    allocation: dict[str, float]
    areas: dict[str, dict[str, float]]
    """By sector, then by area."""
    limit: str | None
    """The limit that bound the TAC, if one did."""
    last_tac: float
    units: str
    procedure: str
    fishery: str
    resolved: dict[str, Any]
    """Settings that were worked out from the data."""
    decided: int
    """The season for which the rule was last asked: earlier, while `interval` holds the TAC."""
    state: dict[str, Any]
    """What the rule remembers, for next season's `previous=`."""
    checks: list[Check]
    """With `against=`: each new observation beside the run's range."""
    warnings: list[str]


@dataclass(frozen=True)
class Case(Command):
    procedure: Entry[Procedure]
    fishery: Entry[Fishery]
    options: AdviceOptions

    unstored: ClassVar[tuple[str, ...]] = ("options",)
    shows_doubts: ClassVar[bool] = True


@running_user_code()
def advise(
    *, procedure: Any = None, fishery: Any = None, out: Location | None = None, **settings: Any
) -> Advice:
    """Next season's TAC, by the same code that a run tests.

    Keywords are the settings of `mse advise`. Files are written only if `out` names a folder.
    """
    case = configure(Case, {"procedure": procedure, "fishery": fishery, **settings})
    advice = _give_advice(case) if out is None else advise_into(case, out)
    warn_of(advice.warnings)
    return advice


def advise_into(case: Case, out: Location) -> Advice:
    with output_folder(out, ADVICE_FILES) as folder:
        advice = _give_advice(case)
        _write_advice(case, advice, folder)
    return advice


def _give_advice(case: Case) -> Advice:
    fishery, options = case.fishery.value, case.options
    notes: list[str] = []
    previous = None if options.previous is None else PreviousAdvice.read(options.previous)
    if previous is not None:
        fishery, notes = previous.carried_into(fishery, case.procedure.name)
    scale = case.procedure.tuned_on or _scale_of_the_run(case)
    as_tuned, revisions = scale.restored(fishery) if scale else (fishery, {})
    activate(case.procedure.value)
    procedure = prepared(case.procedure.value, as_tuned)
    data = (known := Record(as_tuned)).observations()
    manager = Manager(procedure, data, range(1))
    if previous is not None:
        manager.state |= previous.state_like(manager.state)
        manager.decided = previous.decided
    ruling = manager.decide(data)
    if ruling.failed[0]:
        raise MseError(f"The procedure gave no TAC for {data.year}: {manager.failures[0]}.")

    checks, resolved = [], settled(case.procedure.value, procedure, "procedure.")
    of_tables = [each for each in case.fishery.doubts if each not in case.fishery.value.doubts()]
    if fishery.current_tac is not None:  # as `previous=` may have given it
        of_tables = [each for each in of_tables if STANDS_IN not in each]
    notes = [
        *data_doubts(fishery, known.read, case.fishery.cells, of_tables),
        *(
            each
            for name, said in revisions.items()
            if name in {"catch", *known.read}
            for each in said
        ),
        *fishery.doubts(),
        *notes,
        *doubts_of(procedure, as_tuned),
    ]
    decided = manager.decided or data.year
    if decided < data.year:
        notes.append(
            f"The TAC of {decided} holds for {procedure.interval} seasons, so the rule is next "
            f"asked for {decided + procedure.interval}."
        )
    if drifting := [k for k, v in leaves(plain(case.procedure.value), "procedure.") if v == "auto"]:
        notes.append(
            f"{', '.join(drifting)} came from today's data, and will move as data are added. To "
            "apply a rule that was tested, give the numbers that its run worked out."
        )
    if options.against is not None:
        with load(options.against) as results, reading(options.against):
            comparison = compare(fishery, results, options.coverage)
            tested = str(results["procedure"].values[0])
        if tested != case.procedure.name:
            notes.append(f"The run in against= tested {tested}, not {case.procedure.name}.")
        checks = comparison.checks
        notes += comparison.notes + _exceptional(checks, options.coverage)
    allocation = {sector: _number(part) for sector, part in ruling.allocation.items()}
    steps = {name: _number(value) for name, value in ruling.steps.items()}
    if in_emergency := bool(np.any(ruling.extras.get("emergency", 0))):
        notes.append(
            "The emergency rule is in use: the index is low, so the cut is deeper than usual."
        )
    limit = _binding_limit(ruling)
    return Advice(
        year=data.year,
        tac=_number(ruling.tac),
        steps={**steps, "tac_before_limits": _number(ruling.wanted)},
        allocation=allocation,
        areas=plain(procedure.split_by_area(allocation)),
        limit="emergency.max_cut" if in_emergency and limit == "max_cut" else limit,
        last_tac=fishery.last_tac,
        units=fishery.units,
        procedure=case.procedure.name,
        fishery=case.fishery.name,
        resolved=resolved,
        decided=decided,
        state={k: v[..., 0].tolist() for k, v in manager.state.items() if not k.startswith("_")},
        checks=checks,
        warnings=notes,
    )


def _scale_of_the_run(case: Case) -> Scale | None:
    """For a rule that records none: that of `against=`, if its numbers are from back then."""
    if case.options.against is None:
        return None
    with load(case.options.against) as results, reading(case.options.against):
        settings = record(results, "settings")
    theirs, ours = settings["procedure"], json.loads(json.dumps(plain(case.procedure.value)))
    is_the_tested_one = all(ours.get(key, value) == value for key, value in theirs.items())
    has_fixed_numbers = "auto" not in dict(leaves(ours)).values()
    if not (case.procedure.name.endswith("_tuned") or (is_the_tested_one and has_fixed_numbers)):
        return None
    fishery = {k: v for k, v in settings["fishery"].items() if k not in ABOUT}
    return Scale.of(build(Fishery, fishery))


def _write_advice(case: Case, advice: Advice, folder: Path) -> None:
    config = config_text(case.settings())
    write(folder / "config.yaml", config)
    write(folder / "advice.json", json_text({"format_version": FORMAT_VERSION, **plain(advice)}))
    page = advice_report(
        plain(advice),
        case.fishery.value,
        case.procedure.value.step_meanings,
        plain(inputs(case.fishery, case.procedure)),
        settings=config,
        versions=versions(),
    )
    write(folder / "report.html", page)


def _number(value: Any) -> float:
    return float(np.ravel(value)[0])


def _binding_limit(ruling: Ruling) -> str | None:
    bound, before = None, ruling.wanted
    for name, after in ruling.stages:
        bound, before = name if after[0] != before[0] else bound, after
    return bound


def _exceptional(checks: list[Check], coverage: float) -> list[str]:
    outside = [f"{check.series} in {check.year}" for check in checks if check.outside]
    if not outside:
        return []
    return [
        f"Possible exceptional circumstances: {len(outside)} of {len(checks)} new values lie "
        f"outside the run's {coverage:.0%} range ({', '.join(outside)}). By chance, about "
        f"{(1 - coverage) * len(checks):.1f} would."
    ]
