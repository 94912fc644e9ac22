"""Should Nightingale raise its size limit from 70 to 75 mm?

Both limits meet the same futures, under today's effort and under twice that. They are tried on a
model by age and on one by size, to see whether the answer rests on either form.

    python examples/size_limit.py [REPLICATES]
"""

import sys
from pathlib import Path
from typing import Any

import pandas as pd

import mse

SHOWN = {
    ("mean_catch", "short"): "catch, first 5 (t)",
    ("mean_catch", "long"): "catch, last 10 (t)",
    ("mean_cpue", "short"): "CPUE, first 5",
    ("mean_cpue", "long"): "CPUE, last 10",
    ("final_depletion", "all"): "spawners / K at the end",
    ("final_eggs", "all"): "eggs / unfished at the end",
}


def study(replicates: int, out: Path, by_size: Any = "nightingale_size") -> pd.DataFrame:
    """Medians. CPUE is relative to that of the first managed season at 70 mm."""
    over = {
        "om": ["nightingale_m3", by_size],
        "procedure.effort": [1, 2],
        "procedure.minimum_size": [70, 75],
    }
    runs = mse.sweep(over, procedure="constant_effort", replicates=replicates)
    table = mse.report(runs, out=out).performance.pivot_table(
        "median", ["om", "procedure.effort", "procedure.minimum_size"], ["statistic", "period"]
    )
    return pd.DataFrame({title: table[key] for key, title in SHOWN.items()})


if __name__ == "__main__":
    folder = Path("runs/example_size_limit")
    found = study(int(sys.argv[1]) if len(sys.argv) > 1 else 1000, folder)
    print(found.rename_axis(["model", "effort", "mm"]).round(2).to_string(na_rep="n/a"))
    print(f"Report: {folder / 'report.html'}")
