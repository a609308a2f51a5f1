"""Kills a run at random moments, and checks that nothing finished is lost and nothing is broken.

python -m benchmarks.kills [--kills 100]

The simulator's effects are off, so that a resumed run has the same truth as the killed one.
"""

import argparse
import hashlib
import os
import random
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import tiprig
from benchmarks.whole_job import errors, misses
from tiprig.bench.simulated import simulated_bench
from tiprig.reports.store.artefact import read_artefact
from tiprig.run.journal import Journal

RUN = """
import hashlib, sys, tiprig
from tiprig.procedures.context import Context

def add(self, capture, original=Context.add):
    original(self, capture)
    samples = next(iter(next(iter(capture.streams.values())).channels.values()))
    print(capture.name, capture.attempt, hashlib.sha256(samples.tobytes()).hexdigest(), flush=True)

Context.add = add
store, seed, *only = sys.argv[1:]
tiprig.calibrate("K", "sim", store=store, seed=int(seed), only=only, effects=["off"])
"""
"""The real job, which also tells of each capture that it takes as finished."""


def _fingerprints(captures) -> set[str]:
    return {
        f"{c.name} {c.attempt} {hashlib.sha256(samples.tobytes()).hexdigest()}"
        for c in captures
        for stream in c.streams.values()
        for samples in stream.channels.values()
    }


def _is_writing(store: Path) -> bool:
    """The run removes its journal as it ends. `os.walk` bears that; `rglob` may raise."""
    return any(name.endswith(".partial") for _, _, names in os.walk(store) for name in names)


def _run_and_kill(store: Path, seed: int, only, captures: int) -> set[str]:
    """Half of the kills wait for a file that is being written."""
    chance = random.Random(seed)
    command = [sys.executable, "-c", RUN, str(store), str(seed), *only]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as child:
        told: set[str] = set()
        wanted = chance.choice([chance.randint(1, captures), chance.randint(1, captures), captures])
        while len(told) < wanted and (line := child.stdout.readline()):
            told.add(line.strip())
        if chance.random() < 0.5:
            while child.poll() is None and not _is_writing(store):
                pass
        else:
            time.sleep(chance.uniform(0, 0.5 if wanted == captures else 0.1))
        child.kill()
        return told | {line.strip() for line in child.stdout if line.endswith("\n")}


def kill_once(store: Path, seed: int, only=(), captures: int = 74) -> str:
    """Says where the kill fell. Raises AssertionError when something was lost or broken."""
    finished = _run_and_kill(store, seed, only, captures)
    assert finished, "the run finished no capture"
    writing = _is_writing(store)
    runs = [read_artefact(path) for path in store.rglob("*.h5")]  # checks each checksum
    if not runs:
        kept, damaged = Journal.latest(store / "K", simulated=True).captures()
        assert not damaged, damaged
        assert finished <= _fingerprints(kept), "the journal lost a capture"
    again = {"store": store, "seed": seed, "resume": True, "effects": ["off"]}
    run = runs[0] if runs else tiprig.calibrate("K", "sim", **again).run
    assert finished <= _fingerprints(run.captures), "the artefact lost a capture"
    assert run.verdict == "pass", run.reasons
    with simulated_bench(seed, effects="off") as simulated:
        values = {step: result.values for step, result in run.results.items()}
        missed = misses(errors(values, simulated.world.truth()))
    assert not missed, missed
    if runs:
        return "after the artefact"
    return "in a write, resumed" if writing else "between writes, resumed"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=100)
    outcomes: Counter[str] = Counter()
    for seed in range(parser.parse_args().kills):
        with tempfile.TemporaryDirectory() as store:
            try:
                outcomes[kill_once(Path(store), seed)] += 1
            except AssertionError as error:
                outcomes["WRONG"] += 1
                print(f"seed {seed}: {error}", flush=True)
    print(f"Simulated, {outcomes.total()} kills: {dict(outcomes)}")
    return 1 if outcomes["WRONG"] else 0


if __name__ == "__main__":
    raise SystemExit(main())
