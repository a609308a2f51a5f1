"""What the records say of a good tip on a later day, and of another tip under its serial."""

import sys
import tempfile
from collections import Counter
from pathlib import Path

from tiprig.bench.simulated import simulated_bench
from tiprig.reports.arrival import excesses
from tiprig.reports.history.listing import history
from tiprig.run.runner import Request, Runner

STEPS = ("accel", "gyro", "force", "inclinometer")


def visit(store: Path, seed: int, day: int) -> list[str]:
    """Calibrates this tip as T1, and gives what is then said of it."""
    with simulated_bench(seed, day=day, effects="warm-up=off") as built:
        request = Request("T1", store, "quick", only=STEPS)
        run = Runner(built.bench, built.bench_file, request).execute().run
    said = [f"verdict {run.verdict}", *(f"{one.step} out of tolerance" for one in excesses(run))]
    if any(one.beyond_drift for one in excesses(run)):
        said.append("serial questioned")
    sensors = history(store, "T1").values["sensors"] if run.verdict == "pass" else []
    return said + [f"{row['sensor']} drifted" for row in sensors if row["drifted"]]


def main(tips: int) -> None:
    same, other = Counter[str](), Counter[str]()
    for seed in range(tips):
        with tempfile.TemporaryDirectory() as store:
            visit(Path(store), seed, 0)
            same.update(visit(Path(store), seed, 1))
            other.update(visit(Path(store), seed + 100, 0))
    for title, counts in (("The same tip, on a later day", same), ("Another tip", other)):
        print(f"{title}, of {tips}: {dict(sorted(counts.items()))}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 10)
