"""What is the Torres Strait pre-season survey worth?

The same rule meets the same futures with the survey and without it. The survey's precision is
assumed, not published, so the answer is given for a range of CVs.

    python examples/torres.py [REPLICATES]
"""

import sys
from pathlib import Path

import pandas as pd

import mse

SHOWN = ["mean_catch", "aav", "lowest_depletion", "risk1"]


def study(replicates: int, out: Path, cvs=(0.1, 0.2, 0.4), **settings) -> pd.DataFrame:
    """With the survey less without it, by the CV of its 1+ index. That of 0+ is twice as large."""
    job = {"om": "torres", "procedure": "integrated_tac", "replicates": replicates, **settings}
    without = mse.run(**job, **{"observation.skip": "preseason"})
    runs, gains = [without], {}
    for cv in cvs:
        survey = {"fishery.indices.preseason_1.cv": cv, "fishery.indices.preseason_0.cv": 2 * cv}
        runs.append(mse.run(**job, **survey))
        gains[cv] = mse.differences(runs[-1], without).set_index("statistic").loc[SHOWN]
    mse.report(runs, out=out)
    return pd.concat(gains, names=["cv"])[["difference", "low", "high", "real"]]


if __name__ == "__main__":
    folder = Path("runs/example_torres")
    print(study(int(sys.argv[1]) if len(sys.argv) > 1 else 300, folder).round(3))
    print(f"Report: {folder / 'report.html'}")
