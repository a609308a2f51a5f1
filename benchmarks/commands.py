"""Wall time of whole commands, each in a new process.

python benchmarks/commands.py
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time

TARGETS = {"--help": 0.4, "calibrate --sim --serial T1": 10.0}


def seconds(command: str) -> float:
    """In an empty folder, with no compiled estimator in the cache."""
    with tempfile.TemporaryDirectory() as folder:
        words = [sys.executable, "-m", "tiprig", *command.split()]
        environment = os.environ | {"NUMBA_CACHE_DIR": folder}
        start = time.perf_counter()
        subprocess.run(words, cwd=folder, env=environment, capture_output=True, check=True)
        return time.perf_counter() - start


def main() -> int:
    slow = False
    for command, target in TARGETS.items():
        times = [seconds(command) for _ in range(5)]
        slow |= max(times) > target
        median = statistics.median(times)
        print(f"tiprig {command}: median {median:.2f} s, worst {max(times):.2f} s ({target:g} s)")
    return int(slow)


if __name__ == "__main__":
    raise SystemExit(main())
