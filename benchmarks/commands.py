"""Times whole commands as a user meets them: a new process, with bytecode compiled.

python benchmarks/commands.py [WORD ...]    only the commands that hold one of the words
"""

import compileall
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).parents[1]
TARGETS = {  # seconds
    "--help": 1,
    "run procedure=omp2007 om=nightingale_m3": 8,
    "run procedure=omp2007 om=west_coast": 10,
    "run procedure=integrated_tac om=torres": 60,
    "tune procedure=omp2007 om=nightingale parameter=alpha "
    "statistic=final_depletion target=0.6": 60,
    "run -m procedure=omp2007 om=nightingale procedure.alpha=range(5,45,2)": 60,
    "fit om=nightingale_m3": 5,
    "fit om=replacement_yield fishery=gough": 5,
    "fit om=production fishery=west_coast": 5,
    "fit om=west_coast": 5,
    "fit om=torres": 5,
    "standardise logbook=example": 5,
}


def seconds(command: str, folder: str) -> float:
    environment = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}
    start = time.perf_counter()
    subprocess.run(
        [sys.executable, "-m", "mse", *command.split()],
        cwd=folder,
        env=environment,
        check=True,
        capture_output=True,
    )
    return time.perf_counter() - start


def main(words: list[str]) -> int:
    for package in ("mse", "operating_models", "procedures"):
        compileall.compile_dir(ROOT / package, quiet=1)
    missed = 0
    print(f"{'median s':>9} {'slowest':>8} {'target':>7}  command ({os.cpu_count()} cores)")
    for command, target in TARGETS.items():
        if words and not any(word in command for word in words):
            continue
        with tempfile.TemporaryDirectory() as folder:
            times = [seconds(command, folder) for _ in range(3)]
        median = statistics.median(times)
        missed += median > target
        verdict = "  MISSED" if median > target else ""
        print(f"{median:9.2f} {max(times):8.2f} {target:7}  mse {command}{verdict}", flush=True)
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
