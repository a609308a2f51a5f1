"""The still poses of a live run: what each sensor read in them."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tiprig.drivers.errors import BadCapture, InputError
from tiprig.drivers.recording import Floats, Recording
from tiprig.procedures.calibration.cached import once
from tiprig.procedures.calibration.triads import ACCELEROMETER, GYROSCOPE, temperature
from tiprig.procedures.capture import Capture
from tiprig.procedures.fits.inertial.drift import BiasTrack
from tiprig.procedures.fits.inertial.still import Still, average
from tiprig.procedures.in_use import G_SENSITIVITY, G

PREFIX = "accel-pose-"
STILL_FORCE = 0.03
STILL_RATE = math.radians(0.5)
"""RMS changes, in SI, below which a pose is still whatever the sensor's noise."""


@once
def held(capture: Capture) -> Still:
    tip = capture.streams["tip"]
    middle = tip.info.get("host_start", 0.0) + tip.duration / 2
    pose = average(tip.vector("acc"), capture.name, middle, tip.duration)
    return replace(pose, temperature=float(temperature(tip).mean()))


def host_span(tip: Recording) -> Floats:
    """The start and end of a live recording, on the bench's clock."""
    return tip.info["host_start"] + np.array([0.0, tip.duration])


def gyro_rests(captures: Sequence[Capture], raw_unit: str) -> list[Still]:
    """What the gyroscope read in live still captures, where it was working."""
    return [rest for capture in captures if (rest := _gyro_rest(capture, raw_unit))]


@once
def _gyro_rest(capture: Capture, raw_unit: str) -> Still | None:
    tip = capture.streams["tip"]
    rates = GYROSCOPE.read(tip, raw_unit)
    if np.isfinite(rates).all(axis=1).mean() <= 0.5 or not np.nanstd(rates, axis=0).all():
        return None
    rest = average(rates, capture.name, host_span(tip).mean(), tip.duration)
    return replace(rest, force=felt(tip, slice(None)))


def felt(tip: Recording, rows: slice) -> Floats | None:
    """The mean acceleration over some rows, in g. None unless it is in a known unit."""
    try:
        samples = tip.vector("acc", "acceleration")[rows]
    except InputError:
        return None
    samples = samples[np.isfinite(samples).all(axis=1)]
    return samples.mean(axis=0) / G if len(samples) else None


def bias_track(rests: Sequence[Still], raw_unit: str) -> BiasTrack:
    """Counts have no size, so there the response to 1 g is taken to be about the noise."""
    to_si = GYROSCOPE.to_si(raw_unit)
    noise = float(np.median([rest.noise for rest in rests]))
    return BiasTrack(rests, G_SENSITIVITY / math.sqrt(3) / to_si if to_si else noise)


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
