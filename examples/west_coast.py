"""Is OMP-2007's alpha of 4560 t safe if growth stays slow, and what do faster cuts buy?

python examples/west_coast.py [REPLICATES]
"""

import sys
from pathlib import Path

import mse


def study(replicates: int, out: Path, om: str = "west_coast_set") -> mse.Report:
    over = {
        "procedure.alpha": [3000, 4560],
        "procedure.limits.max_cut": [0.1, 0.25],
        "robustness": ["none", "poaching"],
    }
    runs = mse.sweep(over, procedure="omp2007", om=om, replicates=replicates)
    return mse.report(runs, at_most={"risk3": 0.1}, out=out)


if __name__ == "__main__":
    folder = Path("runs/example_west_coast")
    report = study(int(sys.argv[1]) if len(sys.argv) > 1 else 1000, folder)
    print(*report.findings, f"Report: {folder / 'report.html'}", sep="\n")
