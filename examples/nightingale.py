"""Which rule should set Nightingale's TAC?

Three rules are tuned to the same median stock after 20 years, over Models 1-4. They then differ
only in how they get there, and in how they cope when the future is worse than the models expect.

    python examples/nightingale.py [REPLICATES]
"""

import sys
from pathlib import Path

import mse

TUNED_BY = {"omp2007": "alpha", "index_target": "itar", "constant_catch": "tac"}


def study(replicates: int, out: Path, om: str = "nightingale") -> mse.Report:
    rules = []
    for name, parameter in TUNED_BY.items():
        tuning = mse.tune(
            om=om,
            procedure=name,
            parameter=parameter,
            statistic="final_depletion",
            target=0.7,
            replicates=replicates,
        )
        print(f"{name}: {tuning}")
        rules.append({"based_on": name, parameter: tuning.value})
    tests = ["none", "recruitment_failure", "die_off", "creep"]
    runs = mse.sweep({"procedure": rules, "robustness": tests}, om=om, replicates=replicates)
    return mse.report(runs, at_most={"risk3": 0.05, "aav": 0.1}, out=out)


if __name__ == "__main__":
    folder = Path("runs/example_nightingale")
    report = study(int(sys.argv[1]) if len(sys.argv) > 1 else 1000, folder)
    print(*report.findings, f"Report: {folder / 'report.html'}", sep="\n")
