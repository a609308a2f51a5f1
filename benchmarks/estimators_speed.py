"""Speed beside vqf on the same arrays. With --long: 2, 4 and 8 hours through the command."""

import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
from vqf import VQF, offlineVQF

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

import tiprig
from tests.procedures.estimators.walks import case
from tiprig.drivers.formats import write_table

SECONDS, ROUNDS = 600, 11


def side_by_side(recording):
    """Each pair runs in turn, so that both meet the same load on the machine."""
    acc, gyr, mag = (recording.vector(prefix) for prefix in ("acc", "gyr", "mag"))
    rivals = {
        "cahrs": ("VQF.updateBatch", lambda field: VQF(0.01).updateBatch(gyr, acc, field)),
        "contact": ("offlineVQF", lambda field: offlineVQF(gyr, acc, field, 0.01)),
    }
    print(f"An hour at 100 Hz. CPU time for each sample; medians of {ROUNDS} rounds.")
    for method, (name, rival) in rivals.items():
        for field in (None, mag):
            ours = partial(tiprig.estimate, recording, method, magnetometer=field is not None)
            ours()  # which compiles, or loads what was compiled
            times = np.array([[timed(ours), timed(partial(rival, field))] for _ in range(ROUNDS)])
            own, theirs = 1e9 * np.median(times, axis=0) / len(acc)
            low, speed, high = np.percentile(times[:, 1] / times[:, 0], [25, 50, 75])
            print(
                f"  {method:8}{'no' if field is None else 'a':3}magnetometer {own:5.0f} ns, "
                f"{name} {theirs:5.0f} ns: {speed:.2f} times as fast ({low:.2f} to {high:.2f})"
            )
    print("Targets: 1 for both; the aim for cahrs is 1.5.")


def timed(run):
    start = time.process_time()
    run()
    return time.process_time() - start


def repeated(hours):
    """A ten-minute walk over and over."""
    walk = case(seconds=SECONDS).recording
    long = walk.rows(np.tile(np.arange(len(walk)), hours * 3600 // SECONDS))
    long.time = np.round(np.arange(len(long)) / 100, 2)
    return long


def write_hours(hours, path):
    long = repeated(hours)
    long.channels = {name: values.round(5) for name, values in long.channels.items()}
    write_table(path, long)


def long_runs():
    """Peak memory comes from os.wait4, which Windows lacks."""
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "walk.csv")
        for hours in (2, 4, 8):
            subprocess.run([sys.executable, __file__, "--write", str(hours), source], check=True)
            words = ["estimate", source, "--out", Path(folder, f"{hours}.csv"), "--json"]
            start = time.perf_counter()
            child = subprocess.Popen(
                [sys.executable, "-m", "tiprig", *words], stdout=subprocess.DEVNULL
            )
            _, status, usage = os.wait4(child.pid, 0)
            peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9
            print(
                f"{hours} h ({source.stat().st_size / 1e6:.0f} MB): exit {status}, "
                f"{time.perf_counter() - start:.1f} s wall, "
                f"{usage.ru_utime + usage.ru_stime:.1f} s CPU, {peak:.2f} GB"
            )
    print("Target: 8 h in under 60 s and 2 GB, growing linearly.")


if __name__ == "__main__":
    if "--long" in sys.argv:
        long_runs()
    elif "--write" in sys.argv:
        write_hours(int(sys.argv[2]), Path(sys.argv[3]))
    else:
        side_by_side(repeated(1))
