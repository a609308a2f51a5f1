"""What the tip read whenever it rested, in every capture of a run."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tiprig.drivers.errors import InputError
from tiprig.drivers.recording import Floats, Recording, axes, runs_of
from tiprig.drivers.units import COUNTS
from tiprig.procedures.capture import Capture
from tiprig.procedures.correct import VECTORS, correct
from tiprig.procedures.procedure import Calibration, Job

BLOCK = 0.4
"""Seconds that are judged together."""
ACC, GYR, INCL = slice(0, 3), slice(3, 6), slice(6, 8)
QUIET = 2.0
"""A block is a rest if it is no noisier than this many times the run's quiet ones."""
NOISIEST = (0.3, 0.03)
"""In m/s² and rad/s: no rest is noisier than this."""
MOST = 40
"""Rests taken from one capture."""
UNKNOWN_GAP = 600.0
"""Seconds assumed between captures that share no clock."""


@dataclass(frozen=True)
class Rests:
    """One row for each rest, in the order in which they were taken."""

    captures: list[Capture]
    owner: NDArray[np.int_]
    """Each row's place in `captures`."""
    mean: Floats
    """`ACC` in m/s², `GYR` in rad/s and `INCL` in V. NaN where the tip has no such channel."""
    error: Floats
    time: Floats


def is_live(capture: Capture) -> bool:
    """Whether it was made at the bench, and not read from a file."""
    return any("host_start" in stream.info for stream in capture.streams.values())


def rests_of(job: Job) -> Rests | None:
    tables = [(c, _blocks(c, job)) for c in job.captures.values() if "tip" in c.streams]
    found = [(capture, blocks) for capture, blocks in tables if blocks is not None]
    if not found:
        return None
    shaking = np.vstack([blocks[1] for _, blocks in found])
    quiet = np.minimum(QUIET * np.quantile(shaking, 0.1, axis=0) + 1e-9, NOISIEST)
    captures: list[Capture] = []
    rows: list[tuple[int, Floats, Floats, float]] = []
    clock, last = 0.0, np.nan
    for capture, blocks in found:
        start = capture.streams["tip"].info.get("host_start", np.nan)
        clock, last = clock + (start - last if start - last > 0 else UNKNOWN_GAP), start
        if own := _rests(capture, blocks, quiet):
            rows += [(len(captures), mean, error, clock + at) for mean, error, at in own]
            captures.append(capture)
    return Rests(captures, *map(np.array, zip(*rows, strict=True))) if rows else None


Blocks = tuple[Floats, Floats, Floats]
"""For each block: the means, the RMS scatter of the two sensors, and the means' errors."""


def _blocks(capture: Capture, job: Job) -> Blocks | None:
    tip = capture.streams["tip"]
    counts = [s for s in ("accel", "gyro") if tip.units.get(f"{VECTORS[s][0]}_x") == COUNTS]
    known = {step: job.calibration[step] for step in counts if step in job.calibration}
    key = ("blocks", *(np.asarray(values["matrix"]).tobytes() for values in known.values()))
    if key not in capture.derived:
        capture.derived[key] = _cut(tip, _in_si(tip, "accel", known), _in_si(tip, "gyro", known))
    return capture.derived[key]


def _in_si(tip: Recording, step: str, calibration: Calibration) -> Floats | None:
    """As the tip gave it. Counts have a size only once they are calibrated."""
    prefix, kind = VECTORS[step]
    if not tip.has(*axes(prefix)):
        return None
    try:
        if step in calibration:
            tip = correct(tip, {step: calibration[step]})
        return tip.vector(prefix, kind)
    except InputError:
        return None


def _cut(tip: Recording, acc: Floats | None, gyr: Floats | None) -> Blocks | None:
    size = max(round(BLOCK * (tip.rate or 100.0)), 8)
    if acc is None or len(tip) < size:
        return None
    absent = np.full(len(tip), np.nan)
    tilts = [tip[n] if tip.units.get(n) == "V" else absent for n in ("incl_x", "incl_y")]
    table = np.column_stack([acc, *([absent] * 3 if gyr is None else [gyr]), *tilts])
    table = table[: len(table) // size * size].reshape(-1, size, 8)
    spread = table.std(axis=1)
    shaking = np.column_stack([np.hypot.reduce(spread[:, part], axis=1) for part in (ACC, GYR)])
    shaking[:, 1] = 0.0 if gyr is None else shaking[:, 1]
    return table.mean(axis=1), np.nan_to_num(shaking, nan=1e3), spread / np.sqrt(size)


def _rests(capture: Capture, blocks: Blocks, quiet: Floats) -> list[tuple[Floats, Floats, float]]:
    means, shaking, errors = blocks
    still = np.asarray((shaking <= quiet).all(axis=1))
    if still.any():  # a steady spin about the vertical is quiet too, but is no rest
        rates = means[:, GYR] - means[still.argmax(), GYR]
        still &= ~(np.abs(rates).max(axis=1) > NOISIEST[1])
    key = ("rests", id(blocks), still.tobytes())
    if key not in capture.derived:
        runs = runs_of(still)
        longest = np.sort(np.argsort(runs[:, 0] - runs[:, 1], kind="stable")[:MOST])
        spans = [slice(*run) for run in runs[longest]] or _held(means)
        capture.derived[key] = [
            (means[span].mean(axis=0), _error(means[span], errors[span]), BLOCK * span.start)
            for span in spans
        ]
    return capture.derived[key]


def _held(means: Floats) -> list[slice]:
    """A tip that never rests, but is held one way throughout, still has a telling mean."""
    steady = len(means) > 10 and np.ptp(means[:, ACC], axis=0).max() < 3.0
    return [slice(0, len(means))] if steady else []


def _error(means: Floats, errors: Floats) -> Floats:
    return np.maximum(errors.mean(axis=0), means.std(axis=0)) / np.sqrt(len(means))
