"""Still poses: measuring each, and finding them in files."""

import math
from collections.abc import Sequence

import numpy as np

from tiprig.drivers.errors import BadCapture
from tiprig.drivers.recording import Floats, Recording
from tiprig.procedures.calibration.triads import ACCELEROMETER, GYROSCOPE
from tiprig.procedures.capture import Capture
from tiprig.procedures.fits.inertial.scalar_field import distinct
from tiprig.procedures.fits.inertial.still import Still, average, find_still
from tiprig.procedures.quality import check_channels, check_in_step, check_timing

PREFIX = "accel-pose-"
STILL_FORCE = 0.03
STILL_RATE = math.radians(0.5)
"""RMS changes, in SI, below which a pose is still whatever the sensor's noise."""
UNTIMED_RATE = 100.0
"""Sets the length of windows in a file with no time."""


def held(capture: Capture) -> Still:
    tip = capture.streams["tip"]
    return average(tip.vector("acc"), capture.name, seconds=tip.duration)


def host_span(tip: Recording) -> Floats:
    """The start and end of a live recording, on the bench's clock."""
    return tip.info["host_start"] + np.array([0.0, tip.duration])


def gyro_rests(captures: Sequence[Capture], raw_unit: str) -> list[Still]:
    """What the gyroscope read in live still captures, where it was working."""
    rests = []
    for capture in captures:
        tip = capture.streams["tip"]
        rates = GYROSCOPE.read(tip, raw_unit)
        if np.isfinite(rates).all(axis=1).mean() > 0.5 and np.nanstd(rates, axis=0).all():
            rests.append(average(rates, capture.name, host_span(tip).mean(), tip.duration))
    return rests


def check_still(tip: Recording) -> None:
    """Refuse movement in a recording, by whichever of the two sensors it holds."""
    for sensor, tolerance in ((ACCELEROMETER, STILL_FORCE), (GYROSCOPE, STILL_RATE)):
        samples = tip.vector(sensor.prefix) if tip.has(*sensor.channels) else np.empty((0, 3))
        if np.isfinite(samples).all(axis=1).sum() > 3:
            to_si = sensor.to_si(sensor.unit(tip))
            if average(samples).moved(tolerance / to_si if to_si else 0.0):
                raise BadCapture(
                    "The tip moved while it should have been still. Rest it on something firm, "
                    "and let go before you confirm."
                )


def count_poses(recording: Recording) -> int:
    """With no check of the data: enough to tell a file of poses from one of a spin."""
    if not recording.has(*ACCELEROMETER.channels):
        return 0
    samples = recording.vector("acc")
    found = find_still(samples, recording.rate or UNTIMED_RATE)
    return len(distinct([average(samples[interval]) for interval in found])) if found else 0


def still_intervals(recording: Recording) -> list[slice]:
    """The still poses of a free recording, whose accelerometer is checked first."""
    ACCELEROMETER.unit(recording)
    check_channels(recording, ACCELEROMETER.channels, max_missing=0.2)
    if recording.time is not None:
        check_timing(recording, max_lost=1.0)
    rate = recording.rate or UNTIMED_RATE
    check_in_step(recording, {name: recording[name] for name in ACCELEROMETER.channels}, rate)
    return find_still(recording.vector("acc"), rate)


def poses_in(recording: Recording, raw_unit: str, label: str = "") -> list[Still]:
    samples, poses = ACCELEROMETER.read(recording, raw_unit), []
    for interval in still_intervals(recording):
        if recording.time is None:
            where, seconds = f"row {interval.start + 1}", 0.0
        else:
            where = f"{recording.time[interval.start] - recording.time[0]:.1f} s"
            seconds = float(np.ptp(recording.time[interval]))
        poses.append(average(samples[interval], f"{label}pose at {where}", seconds=seconds))
    return poses
