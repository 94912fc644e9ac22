"""Replicate-years a second through the real engine, beside two baselines, and with two workers.

Conditioning and the start of Python are not timed. Each figure is the best of three.
"""

import os

os.environ.setdefault("OMP_NUM_THREADS", "1")

import time
from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize

from mse.api.runner import open_runner
from mse.config.study import compose_study

YEARS = 20
CASES = [  # model, procedure, replicates, target
    ("nightingale_m3", "index_target", 200_000, 2_000_000),
    ("nightingale_m3", "omp2007", 20_000, 100_000),
    ("west_coast", "omp2007", 20_000, 100_000),
]


def best_time(work: Callable[[], object], repeats: int = 3) -> float:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def engine_seconds(
    om: str, procedure: str, replicates: int, workers: int = 1, repeats: int = 3
) -> float:
    """The start of any worker processes is timed, each time."""
    job = {"om": om, "procedure": procedure, "years": YEARS, "workers": workers}
    tiny, study = (compose_study({**job, "replicates": n}) for n in (1, replicates))
    times = []
    for _ in range(repeats):
        with open_runner(study, replicates, progress=False) as runner:
            runner.condition(tiny.models)
            times.append(best_time(lambda: runner.simulate(study), repeats=1))
    return min(times)


def random_numbers_seconds(replicates: int) -> float:
    """A recruitment deviation and an observation error for each replicate and season."""
    return best_time(lambda: np.random.default_rng(1).standard_normal((2, YEARS, replicates)))


def plain_west_coast(replicates: int) -> None:
    """OMP-2007 on the west coast at its best fit: a loop over replicates, with a SciPy fit each."""
    fishery = compose_study({"om": "west_coast", "procedure": "omp2007"}).models.fishery.value
    rng, past = np.random.default_rng(1), range(1992, 2010)
    columns = [[s.observed.get(year, np.nan) for year in past] for s in fishery.indices.values()]
    q, sigma = np.array([2.35e-5, 2.38e-5, 2.89e-5]), np.array([0.243, 0.191, 0.430])
    base = np.array([0.718, 0.914, 1.578])
    for _ in range(replicates):
        *indices, growth = map(list, columns)
        removals, tac, biomass = list(fishery.removals(1992).values()), fishery.last_tac, 36312.0
        start = np.log([43019, 3114])
        for _ in range(YEARS):
            logs, gains = np.log(indices), np.array(growth) - 2.5636

            def path(
                x: np.ndarray, gains: np.ndarray = gains, removals: list = removals
            ) -> np.ndarray:
                return np.exp(x[0]) + np.r_[0, np.cumsum(np.exp(x[1]) * gains - removals)]

            def nll(x: np.ndarray, logs: np.ndarray = logs, path: Callable = path) -> float:
                residuals = logs - np.log(np.maximum(path(x)[:-1], 1e-6))
                return np.isfinite(logs).sum(axis=1) @ np.log(np.nanstd(residuals, axis=1))

            start = minimize(nll, start, method="L-BFGS-B", bounds=[(8, 15), (5, 11)]).x
            recent = np.exp(np.log(growth[-5:]).mean()) / 3.504
            response = 1.15 / (1 + 0.15 * np.exp(-(recent - 1) / 0.08))
            combined = np.exp(logs[:, -3:].mean(axis=1)) / base @ [0.4, 0.4, 0.2]
            target = 4560 * response * max(path(start)[-1] / path(start)[0], 0) * combined**0.5
            tac = np.clip((tac + target) / 2, 0.9 * tac, 1.1 * tac)
            for index, value in zip(indices, q * biomass * rng.lognormal(0, sigma), strict=True):
                index.append(max(value, 1e-6))
            growth.append(2.944 * rng.lognormal(0, 0.177))
            removals.append(min(tac + 500, biomass))
            production = 3114 * (growth[-1] - 2.5636) * rng.lognormal(-0.02, 0.2)
            biomass = max(biomass + production - removals[-1], 0)


def show(what: str, value: float, target: str = "") -> None:
    print(
        f"{value:14,.{0 if value > 99 else 2}f}  {what}{f'  (target {target})' if target else ''}",
        flush=True,
    )


def main() -> None:
    rates = {}
    for om, procedure, replicates, target in CASES:
        seconds = engine_seconds(om, procedure, replicates)
        rates[om, procedure] = replicates * YEARS / seconds
        show(f"a second: {procedure} on {om}, one core", rates[om, procedure], f"{target:,}")
        if procedure == "index_target":
            ratio = seconds / random_numbers_seconds(replicates)
            show("times as long as NumPy takes to draw its random numbers", ratio, "about 15")
    for procedure in ("index_target", "constant_effort"):
        seconds = engine_seconds("nightingale_size", procedure, 1000)
        show(f"seconds: 1,000 replicates of {procedure} on nightingale_size", seconds, "2")
    plain = 10 * YEARS / best_time(lambda: plain_west_coast(10))
    show("a second: a plain loop with SciPy fits, on west_coast", plain)
    show("times the plain loop", rates["west_coast", "omp2007"] / plain, "200")
    for replicates, repeats, target in ((300_000, 1, "1.6"), (1000, 3, "about 1")):
        one, two = (engine_seconds("west_coast", "omp2007", replicates, n, repeats) for n in (1, 2))
        show(
            f"times as fast on two workers: {replicates:,} replicates of omp2007", one / two, target
        )


if __name__ == "__main__":
    main()
