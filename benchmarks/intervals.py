"""How often a run's 90% intervals hold the truth, and how long conditioning takes.

    python benchmarks/intervals.py [STOCKS [CASE ...]]

Each stock has 30 seasons of catch and of CPUE with an sd of 0.2. It is conditioned and projected as
a user would, under its recent catch. With 0 stocks, only the conditioning is timed.
"""

import os

os.environ.setdefault("OMP_NUM_THREADS", "1")

import sys
import time
import warnings
from functools import partial

import numpy as np
from true_stocks import AHEAD, BIOLOGY, BY_SIZE, age_structured, schaefer, size_structured

import mse
from mse.conditioning.fitting import condition
from mse.config.study import compose_study

ASPM = {"based_on": "aspm", **BIOLOGY, "recruitment": {"sd": 0.6, "past": True}}
CASES = {
    **{
        f"state_space_r{r}_sd{sd}": ("state_space", partial(schaefer, r=r, sd=sd))
        for r in (0.15, 0.4)
        for sd in (0.1, 0.15)
    },
    "state_space_r0.4_sd0.1_runs": (
        "state_space",
        partial(schaefer, r=0.4, sd=0.1, correlation=0.5),
    ),
    "aspm_sd0.6": (ASPM, partial(age_structured, sd=0.6)),
    "size_structured_sd0.6": (
        {"based_on": "size_structured", **BY_SIZE},
        partial(size_structured, sd=0.6),
    ),
    "production_r0.4_sd0.1": ("production", partial(schaefer, r=0.4, sd=0.1)),
}


def cover(case: str, stocks: int) -> None:
    (om, simulate), held, widths, unmixed = CASES[case], [], [], 0
    for stock in range(stocks):
        truth = simulate(np.random.default_rng([stock, *case.partition("_r")[2].encode()]))
        rule = {"based_on": "constant_catch", "tac": truth.tac}
        with warnings.catch_warnings(record=True) as said:
            warnings.simplefilter("always")
            run = mse.run(
                om=om,
                fishery=truth.fishery,
                procedure=rule,
                years=AHEAD + 1,
                seed=stock,
                replicates=2000,
            )
        unmixed += any("did not mix" in str(each.message) for each in said)
        biomass, depletion = run.biomass.values[0, 0], run.depletion.values[0, 0, :, 0]
        drawn = [depletion, biomass[:, -1], biomass[:, -1] / biomass[:, 0]]
        true = [truth.depletion, truth.biomass_ahead, truth.biomass_ahead / truth.biomass]
        low, high = np.quantile(drawn, [0.05, 0.95], axis=1)
        held.append((low <= true) & (true <= high))
        widths.append(high[0] - low[0])
    shares = "".join(f"{share:>11.0%}" for share in np.mean(held, axis=0))
    print(
        f"{case:28}{shares}{np.median(widths):>11.2f}{np.mean(widths):>11.2f}{unmixed:>11}",
        flush=True,
    )


def time_conditioning() -> None:
    for case in ("state_space_r0.4_sd0.1", "aspm_sd0.6"):
        (om, simulate), seconds = CASES[case], []
        for stock in range(3):
            fishery = simulate(np.random.default_rng(stock), seasons=40).fishery
            models = compose_study({"om": om, "fishery": fishery, "procedure": "ry"}).models
            start = time.perf_counter()
            condition(models.members[0].value, models.fishery.value)
            seconds.append(time.perf_counter() - start)
        print(f"{case}, 40 seasons: {', '.join(f'{s:.1f}' for s in seconds)} s")


if __name__ == "__main__":
    if len(sys.argv) < 3:
        time_conditioning()
    if sys.argv[1:] == ["0"]:
        sys.exit()
    columns = ("depletion", "biomass", "change", "width", "mean width", "unmixed")
    print(f"{'':28}{''.join(f'{each:>11}' for each in columns)}")
    for name in sys.argv[2:] or CASES:
        cover(name, int(sys.argv[1]) if len(sys.argv) > 1 else 100)
