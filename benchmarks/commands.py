"""Times whole commands as a user meets them: a new process, with bytecode compiled.

Machines drift, so each time is also given in starts. A start is the time that Python takes to
import our libraries, measured just before and after the command.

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

from throughput import floor_seconds

ROOT = Path(__file__).parents[1]
START = "import numpy, scipy.optimize, pandas, xarray, dask, hydra, matplotlib.figure, h5netcdf"
LARGE = 200_000
COMMANDS = {  # and how often each is timed
    "list": 3,
    "run procedure=omp2007 om=nightingale_m3": 3,
    "tune procedure=omp2007 om=nightingale statistic=final_depletion target=0.6": 3,
    "run -m procedure=omp2007 om=nightingale procedure.alpha=range(5,45,2)": 1,
    f"run procedure=index_target om=nightingale_m3 replicates={LARGE}": 1,
    f"run procedure=omp2007 om=west_coast replicates={LARGE} workers=1": 1,
    f"run procedure=omp2007 om=west_coast replicates={LARGE} workers=2": 1,
    f"run procedure=index_target om=stock_synthesis om.report={ROOT}/examples/Report.sso": 1,
    "fit om=nightingale_m3": 1,
    "fit om=torres": 1,
    "standardise logbook=example": 1,
}


def seconds(*words: str) -> float:
    environment = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        subprocess.run(
            [sys.executable, *words], cwd=folder, env=environment, check=True, capture_output=True
        )
        return time.perf_counter() - start


def main(words: list[str]) -> None:
    for package in ("mse", "operating_models", "procedures"):
        compileall.compile_dir(ROOT / package, quiet=1)
    print(f"{'seconds':>8} {'starts':>7}  command ({os.cpu_count()} cores)")
    starts = [seconds("-c", START)]
    for command, repeats in COMMANDS.items():
        if words and not any(word in command for word in words):
            continue
        taken = statistics.median(seconds("-m", "mse", *command.split()) for _ in range(repeats))
        starts.append(seconds("-c", START))
        floors = f" ({taken / floor_seconds(LARGE):.0f} floors)" if str(LARGE) in command else ""
        in_starts = taken / statistics.mean(starts[-2:])
        print(f"{taken:8.1f} {in_starts:7.1f}  mse {command}{floors}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
