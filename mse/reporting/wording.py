"""Statistics in the words and units of a committee. Files and settings keep the code names."""

import math
from collections.abc import Sequence

from mse.evaluation.measures import Measure, Requirement
from mse.evaluation.statistics import STATISTICS
from mse.reporting.tables import number

_HEADINGS = {
    "mean_catch": "Average catch",
    "lowest_catch": "Lowest catch",
    "tac_taken": "Share of the TAC caught",
    "aav": "Yearly change in catch",
    "mean_effort": "Average effort, of today's",
    "effort_aav": "Yearly change in effort",
    "mean_discards": "Dead discards",
    "final_depletion": "Spawning stock at the end, of unfished",
    "lowest_depletion": "Lowest spawning stock, of unfished",
    "final_eggs": "Egg production at the end, of unfished",
    "biomass_change": "Fishable stock at the end, of today's",
    "cpue_change": "Catch rate at the end, of today's",
    "mean_cpue": "Average catch rate, of today's",
    "lowest_cpue": "Lowest catch rate, of today's",
    "closed": "Seasons closed",
    "capped": "Seasons in which the catch could not be taken",
    "risk1": "Seasons below the danger level",
    "risk2": "Chance of ever falling below the danger level",
    "risk3": "Chance of being below the danger level, worst season",
    "p_goal": "Chance of being above the goal at the end",
    "years_to_goal": "Seasons until the goal is reached",
    "pnof": "Seasons without overfishing",
    "p10": "Seasons above a tenth of the MSY stock",
    "p50": "Seasons above half of the MSY stock",
    "p100": "Seasons above the MSY stock",
    "pgk": "Seasons with a healthy stock and no overfishing",
    "preliminary_higher": "Preliminary TACs that were then cut",
    "emergency": "Seasons with an emergency cut",
    "failures": "Seasons in which the rule failed",
}
_SUMMARIES = {
    "mean": "mean",
    "median": "median",
    "p05": "lowest 5% of futures",
    "p95": "highest 5% of futures",
}
_PERIODS = {"short": "short term", "long": "long term"}


def _is_ours(measure: Measure) -> bool:
    return measure.statistic is STATISTICS.get(measure.name)


def heading(measure: Measure, mass: str | None = None) -> str:
    """With its unit, if `mass` is given and it has one."""
    words = (
        _HEADINGS[measure.name]
        if _is_ours(measure)
        else measure.name.replace("_", " ").capitalize()
    )
    details = [{**_SUMMARIES, **_PERIODS}[word] for word in str(measure).split(":")[1:]]
    details += [mass] if mass and measure.statistic.mass else []
    return f"{words} ({', '.join(details)})" if details else words


def is_a_percentage(measure: Measure) -> bool:
    return _is_ours(measure) and not measure.statistic.mass and measure.name != "years_to_goal"


def reading(measure: Measure, value: float, mass: str | None = None) -> str:
    """A value as it is read out: 7%, or 145 t."""
    if math.isnan(value):
        return "n/a"
    if is_a_percentage(measure):
        return percentage(value)
    return f"{figure(value)} {mass}" if mass and measure.statistic.mass else figure(value)


def percentage(share: float) -> str:
    """Never rounded to 0% or 100% unless it is that."""
    if abs(share) < 1e-12:
        return "0%"
    if abs(share) < 0.0005:
        return "<0.1%" if share > 0 else "0%"
    if 0.9995 <= share < 1 - 1e-12:
        return ">99.9%"
    text = f"{share:.1%}" if abs(share) < 0.0995 or 0.99 < share < 1 else f"{share:,.0%}"
    return text.replace(".0%", "%")


def requirement(each: Requirement, mass: str) -> str:
    level = reading(each.measure, each.level, mass)
    return f"{heading(each.measure)}: {'at most' if each.at_most else 'at least'} {level}"


def figure(value: float) -> str:
    """A statistic under its code name, without an exponent."""
    return "<0.0001" if 0 < value < 1e-4 else ">-0.0001" if -1e-4 < value < 0 else number(value)


def listed(names: Sequence[str], most: int = 4) -> str:
    names = list(dict.fromkeys(names))
    if len(names) > most:
        return f"{', '.join(names[:most])} and {len(names) - most} more"
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
