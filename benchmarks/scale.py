"""Time and peak memory, over all processes, of whole commands at two sizes ten times apart."""

import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil

from mse.monitoring.examples import logbook


def measure(command: str, folder: str) -> None:
    start, peak = time.perf_counter(), 0
    words = [sys.executable, "-m", "mse", *command.split()]
    process = psutil.Popen(words, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.Error):
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(each.memory_info().rss for each in family))
        time.sleep(0.1)
    if process.returncode:
        sys.exit(f"mse {command} failed")
    print(f"{time.perf_counter() - start:8.1f} s {peak / 1e9:6.2f} GB  mse {command}", flush=True)


if __name__ == "__main__":
    for rows in (19_200, 192_000):
        with tempfile.TemporaryDirectory() as scratch:
            records = logbook(np.random.default_rng(1), rows, seasons=24)[0]
            records.to_csv(Path(scratch, f"{rows}_rows.csv"), index=False)
            measure(f"standardise logbook={rows}_rows.csv", scratch)
    for replicates in (100_000, 1_000_000):
        with tempfile.TemporaryDirectory() as scratch:
            measure(f"run procedure=omp2007 om=nightingale_m3 replicates={replicates}", scratch)
