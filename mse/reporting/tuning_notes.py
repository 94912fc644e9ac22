"""What a tuning found, in plain sentences."""

from collections.abc import Mapping
from typing import Any

from mse.reporting.tables import number, settings_line


def verdict(tuning: Mapping[str, Any]) -> list[str]:
    values, name = settings_line(tuning["values"], digits=6), tuning["statistic"]
    result = f"{values}, where {name} is {number(tuning['achieved'], 4)}"
    goal = "the requirements" if tuning["target"] is None else f"the target of {tuning['target']:g}"
    if tuning["status"] == "converged":
        first = f"Converged: {result}."
    elif tuning["status"] == "uncatchable":
        first = (
            f"Uncatchable: {result}. The goal is met, but by a TAC that the stock often cannot "
            "give, so this is no rule to adopt. Add at_most.capped=0.05, or a requirement on "
            "lowest_cpue."
        )
    elif tuning["status"] == "at_bound":
        first = f"At a bound: {result}. Wider bounds may do better, if the rule allows them."
    elif _steps_over_target(tuning):
        first = (
            f"Infeasible: {name} steps over {goal}. The nearest is {result}. "
            "If that is near enough, widen tolerance=, or else use more replicates."
        )
    else:
        first = f"Infeasible: nothing that was tried meets {goal}. The nearest is {result}."
    check = tuning["check"]
    sentences = [first, f"On a fresh seed ({check['seed']}), {name} is {_with_error(check)}."]
    for limit in tuning["limits"]:
        met = ["met" if each["met"] else "not met" for each in (limit, limit["check"])]
        sentences.append(
            f"{limit['limit']}: {met[0]} at {number(limit['achieved'])}, and on the fresh seed "
            f"{met[1]} at {_with_error(limit['check'])}."
        )
    return sentences


def _steps_over_target(tuning: Mapping[str, Any]) -> bool:
    if tuning["target"] is None or not all(limit["met"] for limit in tuning["limits"]):
        return False
    found = [each[tuning["statistic"]] for each in tuning["evaluations"]]
    return bool(min(found) < tuning["target"] < max(found))


def _with_error(check: Mapping[str, float]) -> str:
    return f"{number(check['achieved'], 4)} (Monte Carlo error {number(check['mc_error'], 2)})"
