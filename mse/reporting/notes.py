"""Plain sentences about a run, for the terminal, the report and Python's warnings alike."""

from collections import Counter

import xarray as xr

from mse.simulation.failures import Failure
from mse.simulation.store import record


def run_size(results: xr.Dataset) -> str:
    years = results["year"].values
    return (
        f"{results.sizes['replicate']:,} replicates, seasons {years[0]} to {years[-1]}, "
        f"seed {results.attrs['seed']}"
    )


def run_warnings(results: xr.Dataset) -> list[str]:
    """Doubts about each model's fit, and each way in which the rule failed."""
    messages = [
        f"{om}: {doubt}" for om, fit in record(results, "fits").items() for doubt in fit["warnings"]
    ]
    messages += record(results, "doubts")
    decisions = results.sizes["replicate"] * results.sizes["year"]
    for om, failures in record(results, "failures").items():
        for failure in (Failure(**each) for each in failures):
            messages.append(
                f"{om}: the rule failed, and the last TAC was kept, in {failure.count:,} of "
                f"{decisions:,} decisions: {failure}. First in replicate {failure.replicate}, "
                f"season {failure.year}."
            )
    return messages


def origins_count(results: xr.Dataset) -> str:
    distinct = {(row["setting"], row["origin"]) for row in record(results, "inputs")}
    counts = Counter(origin for _, origin in distinct)
    return f"Inputs that are not data: {counts['derived']} derived, {counts['assumed']} assumed."
