"""Fits `aspm` and `torres` to many simulated data sets, and reports bias and interval coverage.

python benchmarks/recovery.py [SIMULATIONS]
"""

import sys
import time
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from simulated import aspm_case, torres_case

import mse
from mse.conditioning.assessment import assess
from mse.conditioning.fitting import best_fit


def recover(case, simulations: int) -> None:
    errors: dict[str, list[float]] = {}
    covered: dict[str, list[bool]] = {}
    for seed in range(simulations):
        model, fishery, truth = case(np.random.default_rng(seed))
        fit = assess(best_fit(model, fishery))
        for name, value in truth.items():
            errors.setdefault(name, []).append(fit.estimates[name] / value - 1)
            if (error := fit.standard_errors[name]) is not None:
                covered.setdefault(name, []).append(abs(fit.estimates[name] - value) < 1.96 * error)
    print(f"\n{case.__name__}: {simulations} simulations")
    print(f"{'':28}{'median bias':>12}{'spread (sd)':>12}{'95% covers':>12}{'no interval':>12}")
    for name, relative in errors.items():
        inside = covered.get(name, [])
        print(
            f"{name:28}{np.median(relative):+12.1%}{np.std(relative):12.1%}"
            f"{np.mean(inside):12.0%}{simulations - len(inside):12}",
            flush=True,
        )


def time_a_whole_fit() -> None:
    model, fishery, _ = aspm_case(np.random.default_rng(0))
    start = time.perf_counter()
    mse.fit(om=model, fishery=fishery)
    seconds = time.perf_counter() - start
    print(f"aspm, ten parameters, with profile and retrospective: {seconds:.1f} s (target 30 s)")


if __name__ == "__main__":
    time_a_whole_fit()
    for each in (torres_case, aspm_case):
        recover(each, int(sys.argv[1]) if len(sys.argv) > 1 else 100)
