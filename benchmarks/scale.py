"""Time and peak memory, over all processes, of whole commands at several sizes.

Resident memory counts a page again for each fork that shares it. Linux can also count it once.
"""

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
    start, peak, once = time.perf_counter(), 0, 0
    words = [sys.executable, "-m", "mse", *command.split()]
    process = psutil.Popen(words, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.Error):
            family = [process, *process.children(recursive=True)]
            used = [each.memory_full_info() for each in family]
            peak = max(peak, sum(each.rss for each in used))
            once = max(once, sum(getattr(each, "pss", each.rss) for each in used))
        time.sleep(0.05)
    if process.returncode:
        sys.exit(f"mse {command} failed")
    memory = f"{peak / 1e9:6.2f} GB resident, {once / 1e9:.2f} counted once"
    print(f"{time.perf_counter() - start:8.1f} s {memory}  mse {command}", flush=True)


if __name__ == "__main__":
    for rows in (19_200, 192_000):
        with tempfile.TemporaryDirectory() as scratch:
            records = logbook(np.random.default_rng(1), rows, seasons=24)[0]
            records.to_csv(Path(scratch, f"{rows}_rows.csv"), index=False)
            measure(f"standardise logbook={rows}_rows.csv", scratch)
    for replicates in (1000, 20_000, 100_000, 1_000_000):
        with tempfile.TemporaryDirectory() as scratch:
            measure(f"run procedure=omp2007 om=nightingale_m3 replicates={replicates}", scratch)
