"""The fishery that an assessment brings."""

import logging
from pathlib import Path
from typing import Any

import numpy as np

from mse.errors import MseError
from mse.fisheries.synthesis.assessment import Parsed, parse
from mse.fisheries.synthesis.indices import Index, read_indices

FOLLOWS, _REFUSED = 1e-3, 1e-2
STAND_IN = "no_index"
"""A series without values, since every fishery has one."""
_NOTICEABLE = 0.02
_UNITS = {"cpue": "a catch rate", "survey": "a survey", "recruits": "an index of recruits"}


def is_a_report(source: object) -> bool:
    return isinstance(source, str | Path) and str(source).lower().endswith(".sso")


def followed(path: Path) -> Parsed:
    """Refused unless our projection of its past is the report's."""
    parsed = parse(path.expanduser().absolute())
    if not (gap := parsed.assessment.gap) < _REFUSED:
        raise MseError(
            f"Projecting the past of {parsed.report.name} misses its spawning output by {gap:.1%}, "
            "so it has something that mse does not support, such as spawning after the year's "
            "start or natural mortality (M) that changes. Or the file is damaged."
        )
    return parsed


def read_fishery(path: Path, kind: str) -> tuple[dict[str, Any], list[str]]:
    """Its settings, and doubts. `kind` is the catch that counts: `dead` or `landed`."""
    if kind not in ("dead", "landed"):
        raise MseError(f"The catch of an assessment is either dead or landed, not '{kind}'.")
    parsed = followed(path)
    assessment, (indices, left_out) = parsed.assessment, read_indices(parsed)
    reasons = "; ".join(f"{name}, since {why}" for name, why in left_out.items())
    series = {name: _series(name, each) for name, each in indices.items()}
    doubts = [f"Left out of {assessment.name}: {reasons}."] if left_out else []
    if all(each.kind == "recruits" for each in indices.values()):
        series[STAND_IN] = {"observed": {}, "cv": 0.2, "catchability": 1.0, "survey": STAND_IN}
        doubts.append(
            f"{assessment.name} has no index of the fished stock that can be simulated, so only a "
            "rule that reads none can run. Add one with data.also=."
        )
    discarded = 1 - assessment.catch("landed")[-5:].sum() / max(
        assessment.catch("dead")[-5:].sum(), 1e-30
    )
    if kind == "dead" and discarded > _NOTICEABLE:
        doubts.append(
            f"Catches and TACs count dead discards, which are {discarded:.0%} of the recent catch. "
            "If your TAC is of landings, set om.catch_is=landed (under another model, "
            "data.catch=landed)."
        )
    _announce(parsed, indices, kind)
    catch = dict(zip(assessment.years, assessment.catch(kind).tolist(), strict=True))
    return {
        "catch": catch,
        "indices": series,
    }, doubts


def _series(name: str, index: Index) -> dict[str, Any]:
    cvs = {year: float(np.sqrt(np.expm1(error**2))) for year, error in index.errors.items()}
    return {
        "observed": dict(index.observed),
        "cv_by_season": cvs,
        "kind": "age" if index.kind == "recruits" else "abundance",
        "survey": None if index.kind == "cpue" else name,
    }


def _announce(parsed: Parsed, indices: dict[str, Index], kind: str) -> None:
    assessment = parsed.assessment
    rows = [
        (
            each.name,
            "bycatch, outside the TAC" if each.is_bycatch else f"a fleet, with its {kind} catch",
        )
        for each in assessment.fleets
    ]
    rows += [
        (name, f"{_UNITS[each.kind]}, {min(each.observed)}-{max(each.observed)}")
        for name, each in indices.items()
    ]
    width, years = max(len(name) for name, _ in rows), assessment.years
    lines = [f"  {name:<{width}}  {what}" for name, what in rows]
    logging.getLogger("mse").info(
        "\n".join([f"Read {years[0]}-{years[-1]} of {assessment.name}:", *lines])
    )
