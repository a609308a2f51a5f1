"""The poses in a logger's files, and the account of the rows that gave none."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tiprig.drivers.account import Item
from tiprig.drivers.recording import Floats, Recording
from tiprig.drivers.units import COUNTS
from tiprig.procedures.calibration.cached import once
from tiprig.procedures.calibration.triads import ACCELEROMETER, counted, temperature
from tiprig.procedures.capture import Capture
from tiprig.procedures.fits.ellipsoid import sphere_centre
from tiprig.procedures.fits.inertial.drift import FILES_APART
from tiprig.procedures.fits.inertial.holds import find_holds
from tiprig.procedures.fits.inertial.scalar_field import distinct
from tiprig.procedures.fits.inertial.still import Still, average, find_still
from tiprig.procedures.quality import check_channels, check_in_step, check_timing

FEW_ROWS = 25
UNTIMED_RATE = 100.0
"""Sets the length of windows in a file with no time."""


def count_poses(recording: Recording) -> int:
    """With no check of the data: enough to tell a file of poses from one of a spin."""
    if not recording.has(*ACCELEROMETER.channels):
        return 0
    samples = recording.vector("acc")
    found = find_still(samples, recording.rate or UNTIMED_RATE)
    return len(distinct([average(samples[interval]) for interval in found])) if found else 0


def check_file(recording: Recording) -> None:
    ACCELEROMETER.unit(recording)
    check_channels(recording, ACCELEROMETER.channels, max_missing=0.2)
    if recording.time is not None and len(recording) > 1:
        check_timing(recording, max_lost=1.0)

    def rounder(name: str, rows: int) -> bool:
        """Poses that are evenly timed also match once shifted, but then lie on no sphere."""
        moved = replace(
            recording, channels={**recording.channels, name: np.roll(recording[name], -rows)}
        )
        return _roughness(moved.vector("acc")) < 0.5 * _roughness(recording.vector("acc"))

    signals = {name: recording[name] for name in ACCELEROMETER.channels}
    check_in_step(recording, signals, recording.rate or UNTIMED_RATE, rounder)


def _roughness(samples: Floats) -> float:
    samples = samples[np.isfinite(samples).all(axis=1)]
    radii = np.linalg.norm(samples - sphere_centre(samples), axis=1)
    return float(np.quantile(np.abs(radii - np.median(radii)), 0.9))


def poses_in(captures: Sequence[Capture], raw_unit: str) -> tuple[list[Still], list[Item]]:
    """A file may hold one pose or all of them."""
    if not captures:
        return [], []
    size = _size_of_gravity([capture.streams["tip"] for capture in captures], raw_unit)
    found = [
        _poses_of(capture, raw_unit, size, number * FILES_APART, len(captures) > 1)
        for number, capture in enumerate(captures)
    ]
    return [p for own, _ in found for p in own], [item for _, own in found for item in own]


def _size_of_gravity(tips: Sequence[Recording], raw_unit: str) -> float:
    """Counts may have any offset, so only their spread tells it."""
    samples = np.vstack([ACCELEROMETER.read(tip, raw_unit) for tip in tips])
    samples = samples[np.isfinite(samples).all(axis=1)]
    if not len(samples):
        return 1.0
    if raw_unit == COUNTS:
        return float(np.ptp(np.quantile(samples, [0.005, 0.995], axis=0), axis=0).max() / 2)
    return float(np.median(np.linalg.norm(samples, axis=1)))


@once
def _poses_of(
    capture: Capture, raw_unit: str, size: float, start: float, one_of_many: bool
) -> tuple[list[Still], list[Item]]:
    tip = capture.streams["tip"]
    check_file(tip)
    samples, warmth = ACCELEROMETER.read(tip, raw_unit), temperature(tip)
    holds = find_holds(samples, tip.rate or UNTIMED_RATE, size)
    time = np.arange(len(tip)) / UNTIMED_RATE if tip.time is None else tip.time - tip.time[0]
    tabled = bool(holds) and np.median([len(rows) for rows in holds]) < 3
    poses = []
    for rows in holds:
        where = f"row {rows[0] + 1}" if tip.time is None or tabled else f"{time[rows[0]]:.1f} s"
        name = f"{tip.source}: " * one_of_many + f"pose at {where}"
        middle = 0.0 if tabled else start + float(time[rows].mean())
        pose = average(samples[rows], name, middle, float(np.ptp(time[rows])))
        poses.append(replace(pose, temperature=float(warmth[rows].mean())))
    missing = int((~np.isfinite(samples).all(axis=1)).sum())
    moving = len(tip) - missing - sum(map(len, holds))
    items = [
        Item("left out", "rows", missing, "a value is missing"),
        Item("left out", "rows", moving, "the sensor was moving or was jolted"),
    ]
    if tabled:
        items.append(Item("assumed", "that every row is a still pose"))
    elif tip.time is None:
        why = "there is no time column; it only sets how long a pose must last, and --rate gives it"
        items.append(Item("assumed", f"a rate of {UNTIMED_RATE:g} Hz", why=why))
    return _pooled(poses), [replace(item, source=tip.source) for item in counted(*items)]


def _pooled(poses: list[Still]) -> list[Still]:
    """A few rows cannot tell their own noise, so such poses share one estimate of it."""
    short = [pose for pose in poses if 3 <= pose.count < FEW_ROWS]
    if not short:
        return poses
    variance = sum(p.deviation**2 * p.count for p in short) / sum(p.count - 1 for p in short)
    return [
        replace(p, error=np.sqrt(variance / p.count)) if p.count < FEW_ROWS else p for p in poses
    ]
