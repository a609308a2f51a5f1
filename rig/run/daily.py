"""Remembers the day's check mass, so that it is weighed once for a bench and not for each tip.

The store holds one small file for each bench. It counts only on the day that it was written, and
only while the plate, the DAQ and the mass are listed as they were. Losing it costs one weighing.
"""

import hashlib
import json
import platform
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from tiprig.bench.file import BenchFile
from tiprig.drivers.errors import TiprigError
from tiprig.drivers.files import publish
from tiprig.drivers.recording import Recording
from tiprig.procedures.calibration.force.runs import CHECK_MASS, PREFIX, SETTLED, steadied
from tiprig.procedures.capture import Capture
from tiprig.procedures.crosschecks.finding import DISAGREE
from tiprig.procedures.results import plain
from tiprig.procedures.run import Run
from tiprig.run.record import log
from tiprig.run.sequence import StepSequence

FOLDER = ".check-mass"


def recall(store: Path, bench_file: BenchFile, sequence: StepSequence) -> None:
    """Before the steps: drop what a resumed run can no longer use, and add today's weighing."""
    live = [p.procedure.name for p in sequence.plan if not (p.obstacle or p.from_files)]
    if not {"force", "weights"} & {*live} or sequence.context.bench.force_plate is None:
        return
    _drop_stale(sequence)
    held = sequence.context.captures
    if CHECK_MASS in held or sequence.run.setup.check_mass is None:
        return
    if (capture := _kept(store, bench_file)) is not None:
        sequence.context.add(capture)
        log(sequence.run, f"The check mass was weighed today, in run {capture.info['run']}.")


def remember(store: Path, bench_file: BenchFile, run: Run) -> None:
    """After the steps: keep a weighing that agreed, and forget one that is in doubt."""
    attempts = [capture for capture in run.captures if capture.name == CHECK_MASS]
    if not attempts:
        return
    last, path = attempts[-1], _path(store, bench_file)
    doubted = any(
        found.outcome == DISAGREE and CHECK_MASS in found.repeat for found in run.crosschecks
    )
    with suppress(TiprigError, OSError):
        if doubted or last.rejected:
            path.unlink(missing_ok=True)
        elif "run" not in last.info:
            record = {
                "settings": _settings(bench_file),
                "info": last.info | {"run": run.id, "taken": last.taken or run.started},
                "operator": last.operator or run.operator,
                "newtons": steadied(last.streams["daq"], SETTLED),
            }
            publish(path, json.dumps(plain(record), indent=1).encode(), overwrite=True)


def _drop_stale(sequence: StepSequence) -> None:
    context, plate = sequence.context, sequence.context.bench.force_plate
    held = [c for name, c in context.captures.items() if name.startswith((CHECK_MASS, PREFIX))]
    if plate is None or not held:
        return
    with suppress(TiprigError):  # another maker's plate may say nothing until it is open
        now = plate.identity()
        stale = [
            capture
            for capture in held
            if any(now.get(key, was) != was for key, was in capture.info.get("plate", {}).items())
        ]
        context.withdraw(stale, "The plate's settings have changed since.")
    weighed = context.captures.get(CHECK_MASS)
    pressed = any(name.startswith(PREFIX) for name in context.captures)
    if weighed and not pressed and not _today(weighed.taken):
        context.withdraw([weighed], "It is not known to have been weighed today.")


def _kept(store: Path, bench_file: BenchFile) -> Capture | None:
    try:
        record = json.loads(_path(store, bench_file).read_bytes())
        info, newtons = record["info"], np.array(record["newtons"], float)
        whole = np.isfinite([info["mass"], info["reading"], *newtons]).all() and info["run"]
        if not (whole and record["settings"] == _settings(bench_file) and _today(info["taken"])):
            return None
        facts = {"source": f"The plate in run {info['run']}", "host_start": 0.0}
        plate = Recording(None, {"ref_force": newtons}, {"ref_force": "N"}, facts)
        operator = str(record["operator"])
    except (OSError, ValueError, LookupError, TypeError):
        return None
    return Capture({"daq": plate}, info, CHECK_MASS, "force", 1, "", operator, info["taken"])


def _today(moment: str) -> bool:
    return moment[:10] == date.today().isoformat()


def _path(store: Path, bench_file: BenchFile) -> Path:
    """A store may be shared, so a bench is known by its computer and its file."""
    bench = [platform.node(), bench_file.simulated, bench_file.path and bench_file.path.resolve()]
    return store / FOLDER / f"{_digest(bench)}.json"


def _settings(bench_file: BenchFile) -> str:
    setup, listed = bench_file.setup(), bench_file.instruments
    instruments = [
        listed[role][1].model_dump() for role in ("force_plate", "daq") if role in listed
    ]
    references = [setup.references.get(name) for name in ("force_plate", "check_mass")]
    return _digest([instruments, references, setup.check_mass])


def _digest(facts: Any) -> str:
    return hashlib.sha256(json.dumps(facts, default=str).encode()).hexdigest()[:16]
