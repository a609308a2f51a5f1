"""The cost of saving a run, and of asking a store of 1,000 artefacts for its history."""

import json
import os
import pickle
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path
from statistics import median

from tiprig.procedures.run import Run
from tiprig.reports.store.artefact import read_artefact, write_artefact
from tiprig.reports.store.folders import artefact_path

TIPS, RUNS_EACH, REPEATS = 200, 5, 3

SAVE = """
import pickle, sys, time
run = pickle.load(sys.stdin.buffer)
start = time.process_time()
from tiprig.reports.artefact import write_artefact
checksum = write_artefact(run, sys.argv[1] + ".h5")
middle = time.process_time()
from tiprig.reports.certificate.writing import write_report
write_report(run, sys.argv[1] + ".html", checksum)
print(middle - start, time.process_time() - middle)
"""


def tiprig(*words: object) -> tuple[str, float, float]:
    """Output, wall time and CPU time of a whole command."""
    wall, before = time.perf_counter(), os.times()
    command = [sys.executable, "-m", "tiprig", *map(str, words)]
    output = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    after = os.times()
    return output, time.perf_counter() - wall, sum(after[2:4]) - sum(before[2:4])


def report_times(label: str, *words: object, repeats: int = REPEATS) -> None:
    _, walls, cpus = zip(*(tiprig(*words) for _ in range(repeats)), strict=True)
    print(f"{label}: {median(walls):.2f} s wall, {median(cpus):.2f} s CPU")


def time_saving(run: Run, folder: Path) -> None:
    """Each time in a new process, so that the imports count."""
    given, times = pickle.dumps(run), []
    for repeat in range(REPEATS):
        command = [sys.executable, "-c", SAVE, str(folder / str(repeat))]
        times.append([float(t) for t in subprocess.check_output(command, input=given).split()])
    print(f"{sum(len(result.plots) for result in run.results.values())} plots")
    for suffix, seconds in zip((".h5", ".html"), zip(*times, strict=True), strict=True):
        size = (folder / f"0{suffix}").stat().st_size / 1e6
        print(f"Write {suffix}: {median(seconds):.2f} s CPU, {size:.2f} MB")


def fill(store: Path, run: Run) -> None:
    """Copies of the run without samples or plots, which an indexed store never reads."""
    results = {step: replace(result, plots=[]) for step, result in run.results.items()}
    for number in range(TIPS * RUNS_EACH):
        day = (datetime.fromisoformat(run.started) - timedelta(days=number)).isoformat()
        copy = replace(run, id=f"r{number}", serial=f"T{number % TIPS}", started=day, finished=day)
        write_artefact(replace(copy, captures=[], results=results), artefact_path(store, copy))


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder, store = Path(name), Path(name, "many")
        made = tiprig("calibrate", "--sim", "--serial", "T1", "--store", folder / "one", "--json")
        artefact = json.loads(made[0])["artefact"]
        run = read_artefact(artefact)
        time_saving(run, folder)
        report_times("report as PDF", "report", artefact, "--out", folder / "report.pdf")
        report_times("verify", "verify", artefact)
        fill(store, run)
        report_times("history, building the index", "history", "--store", store, repeats=1)
        report_times("history", "history", "--store", store)
        report_times("history --json", "history", "--store", store, "--json")
        report_times("history T7", "history", "T7", "--store", store)


if __name__ == "__main__":
    main()
