"""One spin, reduced to what a gyroscope read over a known angle."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from tiprig.drivers.errors import BadCapture
from tiprig.drivers.recording import Floats
from tiprig.procedures.fits.inertial.rotation_trace import RotationTrace
from tiprig.procedures.fits.inertial.turn_marks import TURN, Marks, Timing, synchronise

STOP_ERROR = np.radians(5.0)
"""Standard uncertainty of where a hand stops, when it aims for a whole turn."""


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
    pace: tuple[float, float]
    """The means of the speed and of its square over the angle, in SI."""
    overshoot: float = 0.0
    """Standard uncertainty of `angle` from a habit, which further spins do not average out."""
    force: Floats = field(default_factory=lambda: np.zeros(3))
    """The mean acceleration, in g."""

    @property
    def seconds(self) -> float:
        return float(np.ptp(self.span))


@dataclass(frozen=True)
class Spin:
    axis: int
    counted_by: str
    counted: Arc
    """What the fit uses."""
    spare: Arc | None = None
    """What verifies a fit to `trial`."""
    trial: Arc | None = None

    def changed(self, change: Callable[[Arc], Arc]) -> "Spin":
        spare, trial = (arc and change(arc) for arc in (self.spare, self.trial))
        return replace(self, counted=change(self.counted), spare=spare, trial=trial)

    def later(self, seconds: float) -> "Spin":
        return self.changed(lambda arc: replace(arc, span=arc.span + seconds))


def _pace(trace: RotationTrace, span: Floats, angle: float) -> tuple[float, float]:
    speeds = np.abs(trace.speeds[slice(*np.searchsorted(trace.time, span))])
    speeds = speeds * abs(angle) / np.ptp(trace.progress(span))
    return float(speeds @ speeds / speeds.sum()), float(speeds**2 @ speeds / speeds.sum())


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
    even = _even_marks(trace, marks) if marks.own_clock and not on_own_time else None
    if even is not None:
        arc, (first, last) = partial(_even_arc, trace, marks), even
    else:
        timing = synchronise(trace, marks, same_rate=on_own_time)
        arc = partial(_matched_arc, trace, timing, marks.own_clock or on_own_time)
        steady = np.flatnonzero(trace.steady(timing.times))
        first, last = 0, len(timing.times) - 1
        if len(steady) > max(wanted or 0, 2, last - 2) and np.ptp(steady) < len(steady):
            first, last = int(steady[0]), int(steady[-1])
    end = min(last, first + wanted) if wanted else last
    counted = arc(first, end)
    if end < last:
        return Spin(trace.axis, marks.source, counted, arc(end, last), counted)
    return Spin(trace.axis, marks.source, counted, arc(end - 1, end), arc(first, end - 1))


def _even_marks(trace: RotationTrace, marks: Marks) -> tuple[int, int] | None:
    """The first and last of the marks that a motor made at one speed, if all but the ends are."""
    periods = np.diff(marks.times)
    usual = np.quantile(periods, 0.4, method="nearest")
    steady = trace.steady(marks.times)
    even = np.flatnonzero((np.abs(periods - usual) < 1.5 * marks.step) & steady[1:] & steady[:-1])
    if len(even) < max(2, len(periods) - 2) or np.ptp(even) >= len(even):
        return None
    return int(even[0]), int(even[-1]) + 1


def _even_arc(trace: RotationTrace, marks: Marks, first: int, last: int) -> Arc:
    """At one speed the two clocks need no matching: the mean reading belongs to the mean speed.

    The mean fades in and out, so that a ripple of the speed leaves nothing at its ends.
    """
    times, turns = marks.times[first : last + 1], last - first
    counts = np.arange(turns + 1) - turns / 2
    seconds = turns * float(counts @ times / (counts @ counts))
    shifts, weights = np.linspace(0, min(0.6, seconds / 3), 31), np.hanning(31)
    ends = trace.integral(times[-1] - shifts[::-1]) - trace.integral(times[0] + shifts)
    rate = weights @ ends / weights.sum() / (np.ptp(times) - shifts[-1])
    angle, span = trace.sign * turns * TURN, times[0] + np.array([0, seconds])
    error = TURN * turns**2 / seconds * marks.step / np.sqrt(12 * counts @ counts)
    return Arc((rate + trace.baseline) * seconds, span, angle, error, _pace(trace, span, angle))


def _matched_arc(trace: RotationTrace, timing: Timing, exact: bool, first: int, last: int) -> Arc:
    ends = timing.times[[first, last]]
    seconds, turns = np.diff(ends)[0] / timing.stretch, last - first
    swept = np.diff(trace.integral(ends), axis=0)[0]
    if not exact:
        # These marks are coarse or noisy, so a line through all of them beats the two ends.
        progress = trace.progress(timing.times[first : last + 1])
        scale = np.polyfit(np.arange(turns + 1), progress, 1)[0] * turns / np.ptp(progress)
        swept, seconds = scale * swept, scale * seconds
    speeds = trace.speed(ends) / (swept @ trace.direction) * turns
    lever = ends - timing.times.mean()
    slopes = np.array([np.diff(speeds)[0], np.diff(speeds * lever)[0] - turns])
    error = np.sqrt(2 * timing.jitter**2 + slopes @ timing.covariance @ slopes)
    span, angle = np.array([ends[0], ends[0] + seconds]), trace.sign * turns * TURN
    integral = swept / timing.stretch + trace.baseline * seconds
    return Arc(integral, span, angle, TURN * float(error), _pace(trace, ends, angle))


def rest_to_rest(
    trace: RotationTrace, source: str, angle: float, error: float, overshoot: float = 0.0
) -> Spin:
    """The whole movement as one arc, for a turn that is too short to count marks in."""
    integral = np.diff(trace.integral(trace.span), axis=0)[0] + trace.baseline * np.diff(trace.span)
    pace = _pace(trace, trace.span, angle)
    arc = Arc(integral, trace.span, trace.sign * abs(angle), error, pace, overshoot)
    return Spin(trace.axis, source, arc)


def round_turns(trace: RotationTrace, to_si: float | None, source: str) -> Spin:
    """With nothing but the gyroscope: the whole number of turns nearest to what it read."""
    if to_si is None or len(trace.rests) < 2:
        why = "is in counts" if to_si is None else "does not end at rest"
        raise BadCapture(
            f"{source} {why}, and has nothing by which to count turns. Add a photocell or "
            "ref_angle column, or accelerometer columns from a tilted rotor"
            + (
                "; or give a count's nominal worth as the unit, such as [0.061 deg/s]."
                if to_si is None
                else "."
            )
        )
    swept = np.diff(trace.integral(trace.span), axis=0)[0]
    turns = to_si * float(swept @ trace.direction) / TURN
    if round(turns) < 1 or abs(turns - round(turns)) > min(0.35, 0.05 * turns + 0.04):
        raise BadCapture(
            f"{source}: the gyroscope read {turns:.2f} turns, which is not a whole number, and "
            "there is no photocell column. Check the sample rate, and stop on whole turns."
        )
    return rest_to_rest(trace, "rounding", round(turns) * TURN, 0.0, STOP_ERROR)
