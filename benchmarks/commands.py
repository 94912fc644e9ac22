"""Times whole commands as a user meets them: a new process, with bytecode compiled.

Machines drift, so each time is also given in starts. A start is the time that Python takes to
import our libraries, measured just before and after each run of the command.

python benchmarks/commands.py [WORD ...]    only the commands that hold one of the words
"""

import compileall
import os
import statistics
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from throughput import floor_seconds

ROOT = Path(__file__).parents[1]
START = "import numpy, scipy.optimize, pandas, xarray, dask, hydra, matplotlib.figure, h5netcdf"
LARGE = 200_000
SHARED = f"run procedure=omp2007 om=west_coast replicates={LARGE}"
COMMANDS = {  # and how often each is timed
    "list": 3,
    "run procedure=omp2007 om=nightingale_m3": 3,
    "tune procedure=omp2007 om=nightingale statistic=final_depletion target=0.6": 3,
    "run -m procedure=omp2007 om=nightingale procedure.alpha=range(5,45,2)": 3,
    f"run procedure=index_target om=nightingale_m3 replicates={LARGE}": 3,
    "run procedure=integrated_tac om=torres": 1,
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


def two_workers() -> None:
    """Two separate commands at once show what this machine's second core is worth at best."""

    def command(workers: int) -> float:
        return seconds("-m", "mse", *SHARED.split(), f"workers={workers}")

    def side_by_side() -> float:
        with ThreadPoolExecutor(2) as threads:
            return statistics.mean(threads.map(command, [1, 1]))

    times = [command(1), command(2), side_by_side(), command(2), command(1)]  # a drift cancels
    one, two, both = (times[0] + times[4]) / 2, (times[1] + times[3]) / 2, times[2]
    print(f"{one:8.1f} s on one worker, {two:.1f} s on two: {one / two:.2f} times. mse {SHARED}")
    print(f"{both:8.1f} s for two of them at once, on one worker each: {2 * one / both:.2f} times")


def main(words: list[str]) -> None:
    for package in ("mse", "operating_models", "procedures"):
        compileall.compile_dir(ROOT / package, quiet=1)
    print(f"{'seconds':>8} {'starts':>7}  command ({os.cpu_count()} cores)")
    starts = [seconds("-c", START)]
    for command, repeats in COMMANDS.items():
        if words and not any(word in command for word in words):
            continue
        times, in_starts = [], []
        for _ in range(repeats):
            times.append(seconds("-m", "mse", *command.split()))
            starts.append(seconds("-c", START))
            in_starts.append(times[-1] / statistics.mean(starts[-2:]))
        taken, floors = statistics.median(times), ""
        if str(LARGE) in command:
            floor = floor_seconds(LARGE)
            floors = f" ({taken / floor:.0f} floors, of which a start is {starts[-1] / floor:.0f})"
        print(
            f"{taken:8.1f} {statistics.median(in_starts):7.1f}  mse {command}{floors}", flush=True
        )
    spread = f"{min(starts):.1f} to {max(starts):.1f} s"
    print(f"{statistics.median(starts):8.1f} {1:7.1f}  a start, from {spread}")
    if not words or any(word in f"{SHARED} workers" for word in words):
        two_workers()


if __name__ == "__main__":
    main(sys.argv[1:])
