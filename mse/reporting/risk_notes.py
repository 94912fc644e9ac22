"""Warnings that a risk or a catch does not mean what it seems to."""

import math
from collections.abc import Iterator

import numpy as np

from mse.evaluation.comparison import Comparison, Run
from mse.evaluation.reach import HARDLY
from mse.evaluation.statistics import STATISTICS
from mse.evaluation.summary import by_replicate
from mse.evaluation.yardsticks import variable_of
from mse.reporting.wording import listed
from mse.results.store import record

OFTEN = 0.1
"""The share of seasons from which the harvest cap counts as binding often."""


def on_risk(comparison: Comparison) -> list[str]:
    return [
        *_undefined(comparison),
        *_capped(comparison),
        *_out_of_reach(comparison),
        *_mixed_levels(comparison),
        *_test_fishing(comparison),
    ]


def _in_words(quantity: str, level: float, mass: str) -> str:
    share = f"{100 * level:g}%"
    return {
        "depletion": f"a spawning stock of {share} of its unfished level",
        "b_bmsy": f"a spawning stock of {share} of the one that gives MSY",
        "biomass": f"a fishable stock of {level:g} {mass}",
        "biomass_change": f"a fishable stock of {share} of today's",
    }[quantity]


def risk_level(comparison: Comparison) -> str:
    """The danger level of this comparison."""
    risk = comparison.yardsticks.risk
    level = _in_words(risk.quantity, risk.level, comparison.mass)
    if risk.is_usual and any(_without_k(run) for run in comparison.runs):
        level += (
            ". For a model with no unfished level, it is the lowest past stock or half of "
            "today's, whichever is less"
        )
    return level


def yardsticks_line(comparison: Comparison) -> str:
    goal, line = comparison.yardsticks.goal, f"The danger level is {risk_level(comparison)}."
    return (
        f"{line} The goal is {_in_words(goal.quantity, goal.above, comparison.mass)} or more."
        if goal.above
        else line
    )


def share_of_seasons(run: Run, name: str) -> dict[str, float]:
    """One of our own shares, by model, though a user's statistic may have taken its name."""
    weighted = [str(om) for om in run.results["om"].values[run.results["weight"].values > 0]]
    if run.statistics[name] is STATISTICS[name]:
        return {om: run.row(om, name).get("mean", 0.0) for om in weighted}
    one = run.results.isel(procedure=0).sel(om=weighted)
    found = by_replicate(one, "all", {name: STATISTICS[name]})
    return dict(zip(weighted, found[name].mean(axis=1).tolist(), strict=True)) if found else {}


def _without_k(run: Run) -> list[str]:
    has_limit = np.isfinite(run.results["biomass_limit"].isel(replicate=0).values)
    return [str(om) for om in run.results["om"].values[has_limit]]


def _undefined(comparison: Comparison) -> Iterator[str]:
    risk, goal = comparison.yardsticks.risk, comparison.yardsticks.goal
    of = {"risk": not risk.is_usual and risk.quantity, "goal": goal.above and goal.quantity}
    models = [om for run in comparison.runs for om in _without_k(run)]
    for setting, quantity in of.items():
        if isinstance(quantity, str) and not comparison.has(variable_of(quantity)):
            yield f"The {setting} cannot be judged, since keep= left out {variable_of(quantity)}."
        if models and quantity in ("depletion", "b_bmsy"):
            yield (
                f"The {setting} is n/a for {listed(models)}: a model without K has no {quantity}. "
                f"{setting}.of=biomass_change suits every model."
            )


def _capped_by_model(run: Run) -> dict[str, float]:
    """Where keep= left out the shortfall, a catch below its TAC shows it, unless fishers err."""
    if {"shortfall", "effort_limit"} & set(run.results) or any(
        run.settings["implementation"].values()
    ):
        return share_of_seasons(run, "capped")
    return {
        str(om): 1 - run.row(om, "tac_taken").get("mean", 1.0) for om in run.results["om"].values
    }


def _capped(comparison: Comparison) -> Iterator[str]:
    shares = [
        (share, run.candidate, om)
        for run in comparison.runs
        for om, share in _capped_by_model(run).items()
        if share > OFTEN
    ]
    if shares:
        share, _, om = max(shares)
        yield (
            f"The harvest cap binds often under {listed([name for _, name, _ in shares])}: the "
            f"stock cannot give the TAC in up to {share:.0%} of seasons (on {om}). Catch and risk "
            "then reflect the cap and not the rule. To rule that out, add at_most.capped=0.05."
        )


def _out_of_reach(comparison: Comparison) -> Iterator[str]:
    """Judged on the first test, which is the base case if there is one."""
    risk, safe = comparison.yardsticks.risk, {}
    for run in (run for run in comparison.runs if run.test == comparison.tests[0]):
        for om, reach in record(run.results, "reach").items():
            is_own = risk.is_usual and "own_limit" in reach
            if reach["own_limit"] >= 1 if is_own else reach.get(risk.quantity, 0) >= risk.level:
                safe[om] = reach
    if safe:
        lowest = max(reach.get("biomass_change", 0.0) for reach in safe.values())
        level = math.ceil(10 * (1 + lowest) / 2) / 10 if lowest > 0.4 else 0.5
        yield (
            f"Even unlimited fishing has under a {HARDLY:.0%} chance of breaching the danger level "
            f"on {listed(list(safe))}, so a low risk says nothing about a rule there. A level "
            f"that can part rules is risk.of=biomass_change risk.below={level:g}. See also "
            "lowest_cpue."
        )


def _mixed_levels(comparison: Comparison) -> Iterator[str]:
    for run in comparison.runs if comparison.yardsticks.risk.is_usual else ():
        if 0 < len(own := _without_k(run)) < run.results.sizes["om"]:
            yield (
                f"The pooled risk mixes different levels: 0.2 K, and the own level of "
                f"{listed(own)}. For one level in every model, use risk.of=biomass_change "
                "risk.below=0.5."
            )
            return


def _test_fishing(comparison: Comparison) -> Iterator[str]:
    closing = [
        run.candidate
        for run in comparison.runs
        if run.settings["observation"]["when_closed"] == "test_fishing"
        and _has_future_cpue(run)
        and any(share_of_seasons(run, "closed").values())
    ]
    if closing:
        yield (
            f"The fishery closes in some seasons under {listed(closing)}, and test fishing is "
            "assumed to go on giving CPUE, which helps a rule to reopen it. If there would be "
            "none, set observation.when_closed=none."
        )


def _has_future_cpue(run: Run) -> bool:
    plan, resolved = run.settings["observation"], record(run.results, "resolved")
    return any(
        series["kind"] == "abundance" and series["monitored"] and not series["survey"]
        for name, series in run.settings["fishery"]["indices"].items()
        if name not in plan["skip"]
        and plan["every"].get(name, resolved.get(f"observation.every.{name}")) != 0
    )
