"""The times at which a rotor passes one angle, and the checks that none is missed or doubled."""

from dataclasses import dataclass

import numpy as np

from tiprig.drivers.errors import BadCapture
from tiprig.drivers.recording import Floats
from tiprig.procedures.fits.inertial.rotation_trace import RotationTrace
from tiprig.procedures.smoothing import running_mean

TURN = 2 * np.pi
LATENCY = 0.5
"""Seconds by which two streams may differ before one counts as shifted in time."""
DEBOUNCE = 0.025
_CLOCK_PRIORS = (0.1, 0.01)
"""Standard uncertainties of the offset (s) and relative rate of another instrument's clock."""


@dataclass(frozen=True)
class Marks:
    times: Floats
    """One for each turn, on or near the gyroscope's clock."""
    source: str
    """`photocell`, `encoder` or `accelerometer`."""
    step: float = 0.0
    """Seconds to which they were rounded."""
    own_clock: bool = False
    """Whether another instrument timed them."""


@dataclass(frozen=True)
class Timing:
    times: Floats
    """The marks, on the gyroscope's clock."""
    stretch: float
    """The gyroscope's seconds in one of the marks'."""
    jitter: float
    """Of one mark, in turns."""
    covariance: Floats
    """Of the offset and the stretch."""


def pulse_times(time: Floats, levels: Floats) -> Floats:
    """The start of each pulse of a two-level signal in any unit, idle high or low, debounced."""
    time, levels = time[np.isfinite(levels)], levels[np.isfinite(levels)]
    if len(levels) < 10:
        return np.empty(0)
    low, high = np.sort(levels)[[2, -3]]
    above, below = levels > low + 0.7 * (high - low), levels < low + 0.3 * (high - low)
    decided = above | below
    if decided.mean() < 0.9 or low == high:
        return np.empty(0)
    time, state = time[decided], above[decided]
    changes = np.flatnonzero(np.diff(state))
    if len(changes) < 3:
        return np.empty(0)
    when, entered = (time[changes] + time[changes + 1]) / 2, state[changes + 1]
    pulse = state[changes[0] : changes[-1]].mean() < 0.5
    since = np.diff(when, prepend=time[0])
    return when[(entered == pulse) & (since > DEBOUNCE)]


def marks_from_angle(trace: RotationTrace, angle: Floats, source: str) -> Marks:
    """Whole turns of an unwrapped angle, from where the rotor first runs steadily."""
    window = max(round(0.2 * len(trace.time) / np.ptp(trace.time)), 1)
    time = running_mean(trace.time, window)
    turned = running_mean(angle, window) * np.sign(angle[trace.stop] - angle[trace.start])
    turned = np.maximum.accumulate(turned)
    moving = trace.speed(time) > 0.5 * np.quantile(trace.speeds[trace.start : trace.stop], 0.9)
    steady = moving & trace.steady(time - 0.1) & trace.steady(time + 0.1)
    first, last = turned[steady if steady.sum() > 0.7 * moving.sum() else moving][[0, -1]]
    return Marks(np.interp(np.arange(first, last, TURN), turned, time), source)


def check_marks(trace: RotationTrace, marks: Marks, source: str) -> None:
    """Between any two marks the gyroscope must have turned alike, at whatever speed."""
    times, (start, stop) = marks.times, trace.span
    if len(times) < 3:
        raise BadCapture(
            f"{source}: the {marks.source} marked {len(times)} edges, too few to count turns "
            "(missed edges?). Check that the flag cuts the beam, and turn at least three times."
        )
    if times[0] < start - LATENCY or times[-1] > stop + LATENCY:
        raise BadCapture(
            f"{source}: the {marks.source} has edges while the gyroscope is at rest, so a channel "
            "is time-shifted, or the beam flickers. Check that both are recorded together."
        )
    progress = trace.progress(np.r_[start, times, stop])
    angles = np.diff(progress[1:-1])
    usual = np.quantile(angles, 0.6)
    short, long = angles < 0.8 * usual, angles > 1.2 * usual
    if (short.any() and angles.min() < 0.4 * usual) or short.sum() > long.sum():
        raise BadCapture(
            f"{source}: the {marks.source} gave an extra edge (bounce) at "
            f"{times[angles.argmin() + 1] - trace.time[0]:.1f} s, {angles.min() / usual:.2f} "
            "turns after the last. Check the flag and the wiring, or lengthen the debounce."
        )
    if long.any():
        raise BadCapture(
            f"{source}: a {marks.source} edge was missed after "
            f"{times[angles.argmax()] - trace.time[0]:.1f} s: {angles.max() / usual:.1f} turns "
            "passed between two edges. Check that the flag cuts the beam on every turn."
        )
    unmarked = max(progress[1] - progress[0], progress[-1] - progress[-2]) / usual
    if marks.source == "photocell" and unmarked > 1.15:
        raise BadCapture(
            f"{source}: a photocell edge was missed at the start or the end, or the channel is "
            f"time-shifted: {unmarked:.1f} turns passed with no edge. Check the flag and the beam."
        )


def synchronise(trace: RotationTrace, marks: Marks, same_rate: bool = False) -> Timing:
    """Move the marks of another clock to where the gyroscope turns alike between them.

    At a steady speed the data cannot tell the offset or the stretch, and neither then matters.
    """
    count, lever = len(marks.times), marks.times - marks.times.mean()
    line = np.column_stack([np.ones(count), np.arange(count)])
    detrend = np.eye(count) - line @ np.linalg.pinv(line)
    priors = np.array(_CLOCK_PRIORS) * [marks.own_clock, marks.own_clock and not same_rate]
    shift, covariance = np.zeros(2), np.zeros((2, 2))
    for _ in range(6 if marks.own_clock else 1):
        times = marks.times + shift[0] + shift[1] * lever
        progress = trace.progress(times)
        turn = (progress[-1] - progress[0]) / (count - 1)
        errors, speeds = detrend @ progress / turn, trace.speed(times) / turn
        rounding = np.mean(speeds**2) * marks.step**2 / 12
        variance = max(errors @ errors / max(count - 2, 1), rounding, 1e-14)
        slopes = detrend @ np.column_stack([speeds, speeds * lever]) * priors
        scaled = np.linalg.inv(slopes.T @ slopes / variance + np.eye(2))
        used, covariance = shift, scaled * np.outer(priors, priors)
        target = slopes @ (shift / _CLOCK_PRIORS) - errors
        shift = priors * (scaled @ slopes.T @ target / variance)
    return Timing(times, 1 + used[1], float(np.sqrt(variance)), covariance)
