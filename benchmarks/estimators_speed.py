"""Speed beside vqf on the same arrays. With --long: 2, 4 and 8 hours through the command."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from vqf import VQF, offlineVQF

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from tests.procedures.estimators.walks import case
from tiprig.drivers.formats import write_table
from tiprig.procedures.estimators import Tuning, estimate
from tiprig.procedures.estimators.gait import phases
from tiprig.procedures.estimators.gait.load import THRESHOLD, Load
from tiprig.procedures.estimators.orientation import cahrs
from tiprig.procedures.estimators.timeline import Timeline

SECONDS = 1800


def side_by_side(trial):
    acc, gyr, mag = trial.vectors("acc", "gyr", "mag")
    recording, load = trial.recording, Load(trial.recording["force"], THRESHOLD, True)

    def with_phases(field):
        line = Timeline(recording.time)
        found = phases.three_step(line, acc, gyr, load)
        trusted = cahrs.central(line, found, 0.6) | phases.resting(line, acc, gyr)
        return cahrs.cahrs(line.step, acc, gyr, field, trusted, Tuning(), cahrs.new_state())

    for field in (None, mag):
        use = field is not None
        runs = {
            "VQF.updateBatch": lambda f=field: VQF(0.01).updateBatch(gyr, acc, f),
            "CAHRS with contact detection": lambda f=field: with_phases(f),
            "estimate(cahrs), to indicators": lambda u=use: estimate(
                recording, "cahrs", magnetometer=u
            ),
            "offlineVQF": lambda f=field: offlineVQF(gyr, acc, f, 0.01),
            "estimate(contact), to indicators": lambda u=use: estimate(recording, magnetometer=u),
        }
        best = dict.fromkeys(runs, np.inf)
        for _ in range(7):
            for name, run in runs.items():
                start = time.process_time()
                run()
                best[name] = min(best[name], time.process_time() - start)
        print("With" if use else "Without", "magnetometer; CPU time, best of 7")
        for name, seconds in best.items():
            rival = "offlineVQF" if "contact)" in name or "offline" in name else "VQF.updateBatch"
            each = 1e9 * seconds / len(acc)
            print(f"  {name:34}{each:6.0f} ns/sample {best[rival] / seconds:6.2f} times {rival}")
    print("Targets: CAHRS 2 times VQF.updateBatch; contact 0.25 times offlineVQF.")


def write_hours(trial, hours, path):
    """The half-hour walk over and over, in one table."""
    count = len(trial.recording)
    long = trial.recording.rows(np.tile(np.arange(count), hours * 3600 // SECONDS))
    long.time = np.round(np.arange(len(long)) / 100, 2)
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
        write_hours(case(seconds=SECONDS), int(sys.argv[2]), Path(sys.argv[3]))
    else:
        side_by_side(case(seconds=SECONDS))
