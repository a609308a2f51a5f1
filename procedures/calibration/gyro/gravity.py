"""What the accelerometer saw of a spin: gravity's circle, and how far it went round."""

import numpy as np

from tiprig.drivers.errors import BadCapture
from tiprig.drivers.recording import Floats, Recording
from tiprig.procedures.calibration.cached import once
from tiprig.procedures.calibration.triads import ACCELEROMETER, GYROSCOPE
from tiprig.procedures.capture import Capture
from tiprig.procedures.fits.inertial.circle import Circle, fit_circle, steadied
from tiprig.procedures.fits.inertial.rotation_trace import RotationTrace
from tiprig.procedures.fits.inertial.turn_marks import LATENCY, TURN
from tiprig.procedures.quality import check_channels


@once
def accelerometer_fault(capture: Capture) -> str:
    try:
        check_channels(capture.streams["tip"], ACCELEROMETER.channels)
    except BadCapture as fault:
        return str(fault)
    return ""


@once
def spin_circle(capture: Capture) -> Circle | None:
    """None with no sound accelerometer, or about an upright axis."""
    tip = capture.streams["tip"]
    if not tip.has(*ACCELEROMETER.channels) or accelerometer_fault(capture):
        return None
    circle = fit_circle(tip.vector("acc"), tip.rate or 100.0)
    return circle if circle and _is_gravitys(circle, tip) else None


def _is_gravitys(circle: Circle, tip: Recording) -> bool:
    """A sensor that is off an upright axis is pushed round a loop too, but out of step with the
    turning, and the other way. Only a very regular circle may go that way: a sign is then wrong."""
    if not tip.has(*GYROSCOPE.channels):
        return True
    known = np.isfinite(np.hstack([tip.vector("acc"), tip.vector("gyr")])).all(axis=1)
    rates = tip.vector("gyr")[known] @ circle.normal
    if len(rates) < 30 or not np.ptp(rates):
        return True
    progress = np.cumsum(rates - np.median(rates[:20]))
    phase = circle.phase(steadied(tip.vector("acc")[known], tip.rate or 100.0))
    slope, offset = np.polyfit(progress, phase, 1)
    miss = np.std(phase - slope * progress - offset)
    return bool(miss < (0.25 + 0.05 * np.ptp(phase) if slope > 0 else 0.15))


def turned_by_gravity(capture: Capture, tip: Recording, trace: RotationTrace) -> Floats | None:
    """The sensor's angle at each sample of `tip`, which must keep step with the gyroscope."""
    circle = spin_circle(capture)
    if circle is None or circle.axis != trace.axis:
        return None
    samples = tip.vector("acc")
    known = np.isfinite(samples).all(axis=1)
    phase = circle.phase(steadied(samples[known], tip.rate or 100.0))
    angle = np.interp(trace.time, trace.time[known], phase)
    turned = abs(angle[trace.stop] - angle[trace.start])
    if turned < 0.8 * TURN:
        return None
    lag = float(
        np.mean(passing(trace.time, angle) - passing(trace.time, trace.progress(trace.time)))
    )
    if abs(lag) > LATENCY + 0.1 * np.ptp(trace.span) * TURN / turned:
        raise BadCapture(
            f"{tip.source}: the accelerometer is time-shifted by {lag:+.1f} s against the "
            "gyroscope. Check that the columns come from one recording."
        )
    return angle


def passing(time: Floats, angle: Floats) -> Floats:
    """When a turn passed 15% and 85% of its whole."""
    share = np.maximum.accumulate((angle - angle[0]) / (angle[-1] - angle[0]))
    return np.interp([0.15, 0.85], share, time)
