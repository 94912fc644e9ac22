"""Plain sentences about runs, for the terminal, the report and Python's warnings alike."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from mse.conditioning.doubts import UNMIXED
from mse.evaluation.comparison import BASE_CASE, Comparison, Run
from mse.reporting.fit_notes import by_model
from mse.reporting.risk_notes import on_risk
from mse.reporting.tables import settings_line
from mse.results.store import record
from mse.simulation.failures import Failure
from mse.simulation.robustness import Robustness
from mse.trees import plain


def title(comparison: Comparison) -> str:
    if len(comparison.runs) == 1:
        return str(comparison.runs[0].results.attrs["title"])
    count = len(comparison.candidates)
    who = comparison.candidates[0] if count == 1 else f"{count} candidates"
    models = dict.fromkeys(run.settings["om"]["name"] for run in comparison.runs)
    return f"{who} on {', '.join(models)}"


def size(comparison: Comparison) -> str:
    sizes = (
        f"{r.sizes['replicate']:,} replicates, seasons {r['year'].values[0]} to "
        f"{r['year'].values[-1]}, seed {r.attrs['seed']}"
        for r in (run.results for run in comparison.runs)
    )
    return "; ".join(dict.fromkeys(sizes))


def tests_in_words(comparison: Comparison) -> dict[str, str]:
    """What each robustness test does, from its own settings."""
    found = {}
    for run in (run for run in comparison.runs if run.test != BASE_CASE):
        settings = {k: v for k, v in run.settings["robustness"].items() if k in plain(Robustness())}
        found[run.test] = Robustness(**settings).in_words()
    return found


def gathered(comparison: Comparison, name: str) -> list[Any]:
    """A list that each run records, from all of them, without repeats."""
    items = {str(item): item for run in comparison.runs for item in record(run.results, name)}
    return list(items.values())


def all_warnings(comparison: Comparison) -> list[str]:
    return [
        *foremost(comparison),
        *failures(comparison),
        *_undefined(comparison),
        *doubts(comparison),
    ]


def foremost(comparison: Comparison) -> list[str]:
    """The warnings that can change a decision."""
    unmixed = [each for each in _about_fits(comparison) if UNMIXED in each]
    return [
        *comparison.mismatches(),
        *unmixed,
        *on_risk(comparison),
        *gathered(comparison, "doubts"),
    ]


def doubts(comparison: Comparison) -> list[str]:
    """The rest, about each model's fit."""
    return [each for each in _about_fits(comparison) if UNMIXED not in each]


def _about_fits(comparison: Comparison) -> list[str]:
    fits = [item for run in comparison.runs for item in record(run.results, "fits").items()]
    return by_model((om, doubt) for om, fit in fits for doubt in fit["warnings"])


def failures(comparison: Comparison) -> Iterator[str]:
    for run in comparison.runs:
        decisions = run.results.sizes["replicate"] * run.results.sizes["year"]
        for om, found in record(run.results, "failures").items():
            for failure in (Failure(**each) for each in found):
                yield (
                    f"{_where(run, om)}: the rule failed, and the last TAC was kept, in "
                    f"{failure.count:,} of {decisions:,} decisions: {failure}. First in replicate "
                    f"{failure.replicate}, season {failure.year}."
                )


def resolved(comparison: Comparison) -> dict[str, str]:
    """What each candidate worked out from the real data before the run."""
    lines = {
        run.candidate: settings_line(record(run.results, "resolved")) for run in comparison.runs
    }
    return {name: line for name, line in lines.items() if line}


def origins_count(comparison: Comparison) -> str:
    distinct = {(row["setting"], row["origin"]) for row in gathered(comparison, "inputs")}
    counts = Counter(origin for _, origin in distinct)
    return f"Inputs that are not data: {counts['derived']} derived, {counts['assumed']} assumed."


def _undefined(comparison: Comparison) -> Iterator[str]:
    """Statistics that only some replicates lack. One that a model lacks altogether is just n/a."""
    for run in comparison.runs:
        for om in run.results["om"].values:
            for name in run.statistics:
                share = run.row(om, name).get("undefined", 0)
                if 0 < share < 1:
                    yield f"{_where(run, om)}: {name} is n/a: {share:.2%} of replicates lack it."


def _where(run: Run, om: str) -> str:
    return f"{run.candidate} on {om}" + ("" if run.test == BASE_CASE else f", with {run.test}")
