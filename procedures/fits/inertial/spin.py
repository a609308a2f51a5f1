"""One spin, reduced to what a gyroscope read over a known angle."""

from dataclasses import dataclass, replace

import numpy as np

from tiprig.drivers.errors import BadCapture
from tiprig.drivers.recording import Floats
from tiprig.procedures.fits.inertial.rotation_trace import RotationTrace
from tiprig.procedures.fits.inertial.turn_marks import TURN, Marks, synchronise

STOP_ERROR = np.radians(1.0)
"""Standard uncertainty assumed for a rotor that was stopped on whole turns."""


@dataclass(frozen=True)
class Arc:
    """Part of a spin."""

    integral: Floats
    """Of the raw readings, bias included."""
    span: Floats
    """Its start and end."""
    angle: float
    """Signed by the direction about the sensor's axis."""
    error: float
    """Standard uncertainty of `angle`, from the timing of its ends."""

    @property
    def seconds(self) -> float:
        return float(np.ptp(self.span))

    def later(self, seconds: float) -> "Arc":
        return replace(self, span=self.span + seconds)


@dataclass(frozen=True)
class Spin:
    axis: int
    counted_by: str
    counted: Arc
    """What the fit uses."""
    spare: Arc | None = None
    """What verifies a fit to `trial`."""
    trial: Arc | None = None

    def later(self, seconds: float) -> "Spin":
        spare, trial = (arc and arc.later(seconds) for arc in (self.spare, self.trial))
        return replace(self, counted=self.counted.later(seconds), spare=spare, trial=trial)


def count_turns(
    trace: RotationTrace,
    marks: Marks,
    wanted: int | None = None,
    on_own_time: bool = False,
) -> Spin:
    """Whole turns between checked marks, those in the ramps left out where there are enough.

    Turns beyond those `wanted` are spare. With none, the last is tried on a fit to the others.
    `on_own_time` integrates over the gyroscope's timestamps, as published.
    """
    timing = synchronise(trace, marks, same_rate=on_own_time)
    stretch = timing.stretch

    def arc(first: int, last: int) -> Arc:
        ends = timing.times[[first, last]]
        seconds, turns = np.diff(ends)[0] / stretch, last - first
        swept = np.diff(trace.integral(ends), axis=0)[0]
        if not (marks.own_clock or on_own_time):
            # These marks are coarse or noisy, so a line through all of them beats the two ends.
            progress = trace.progress(timing.times[first : last + 1])
            scale = np.polyfit(np.arange(turns + 1), progress, 1)[0] * turns / np.ptp(progress)
            swept, seconds = scale * swept, scale * seconds
        speeds = trace.speed(ends) / (swept @ trace.direction) * turns
        lever = ends - timing.times.mean()
        slopes = np.array([np.diff(speeds)[0], np.diff(speeds * lever)[0] - turns])
        error = np.sqrt(2 * timing.jitter**2 + slopes @ timing.covariance @ slopes)
        span = np.array([ends[0], ends[0] + seconds])
        integral = swept / stretch + trace.baseline * seconds
        return Arc(integral, span, trace.sign * turns * TURN, TURN * float(error))

    steady = np.flatnonzero(trace.steady(timing.times))
    first, last = 0, len(timing.times) - 1
    if len(steady) > max(wanted or 0, 2, last - 2) and np.ptp(steady) < len(steady):
        first, last = int(steady[0]), int(steady[-1])
    end = min(last, first + wanted) if wanted else last
    counted = arc(first, end)
    if end < last:
        return Spin(trace.axis, marks.source, counted, arc(end, last), counted)
    return Spin(trace.axis, marks.source, counted, arc(end - 1, end), arc(first, end - 1))


def round_turns(trace: RotationTrace, to_si: float | None, source: str) -> Spin:
    """With nothing but the gyroscope: the whole number of turns nearest to what it read."""
    if to_si is None or len(trace.rests) < 2:
        why = "is in counts" if to_si is None else "does not end at rest"
        raise BadCapture(
            f"{source} {why}, and has nothing by which to count turns. Add a photocell or "
            "ref_angle column, or accelerometer columns from a tilted rotor."
        )
    swept = np.diff(trace.integral(trace.span), axis=0)[0]
    turns = to_si * float(swept @ trace.direction) / TURN
    if round(turns) < 1 or abs(turns - round(turns)) > min(0.35, 0.05 * turns):
        raise BadCapture(
            f"{source}: the gyroscope read {turns:.2f} turns, which is not a whole number, and "
            "there is no photocell column. Check the sample rate, and stop on whole turns."
        )
    integral = swept + trace.baseline * np.diff(trace.span)
    angle = trace.sign * round(turns) * TURN
    return Spin(trace.axis, "rounding", Arc(integral, trace.span, angle, STOP_ERROR))
