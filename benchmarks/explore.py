"""How soon the live page follows a slider, with 1,000 replicates on each of four models."""

import json
import re
import statistics
import subprocess
import sys
import time
from urllib.request import Request, urlopen

COMMAND = "explore om=nightingale procedure=omp2007 browser=false"


def ask(address: str, action: str, alpha: float) -> None:
    body = json.dumps({"values": {"alpha": alpha}}).encode()
    headers = {"Content-Type": "application/json"}
    with urlopen(Request(address.replace("/?", f"/{action}?"), body, headers)) as answer:
        answer.read()


def main() -> None:
    words = [sys.executable, "-m", "mse", *COMMAND.split()]
    with subprocess.Popen(words, stdout=subprocess.PIPE, text=True) as server:
        try:
            found = (re.search(r"http://\S+", line) for line in server.stdout or ())
            address, waits = next(filter(None, found))[0], {"table": [], "figure": []}
            for alpha in range(10, 37, 3):
                start = time.perf_counter()
                for action, times in waits.items():
                    ask(address, action, alpha)
                    times.append(time.perf_counter() - start)
        finally:
            server.terminate()
    for action, times in waits.items():
        print(f"{statistics.median(times):8.2f} s from a slider's move to the {action}")


if __name__ == "__main__":
    main()
