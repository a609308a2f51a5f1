"""A spin's capture, checked against every other evidence that it holds, and measured."""

import math
from dataclasses import dataclass, replace

import numpy as np

from tiprig.drivers.errors import BadCapture
from tiprig.drivers.recording import Floats, Recording
from tiprig.procedures.calibration.triads import ACCELEROMETER, GYROSCOPE
from tiprig.procedures.capture import Capture
from tiprig.procedures.fits.inertial.circle import Circle, fit_circle
from tiprig.procedures.fits.inertial.rotation_trace import RotationTrace, trace_rotation
from tiprig.procedures.fits.inertial.spin import Spin, count_turns, round_turns
from tiprig.procedures.fits.inertial.still import Still, average
from tiprig.procedures.fits.inertial.turn_marks import (
    LATENCY,
    TURN,
    Marks,
    check_marks,
    marks_from_angle,
    pulse_times,
)
from tiprig.procedures.fits.triad import angle_between
from tiprig.procedures.quality import check_channels, check_timing, check_whole
from tiprig.procedures.smoothing import running_median

SPEED_TOLERANCE = 0.002
TIP_CLOCK_TOLERANCE = 0.01
LARGEST_BIAS = math.radians(45)


@dataclass(frozen=True)
class MeasuredSpin:
    """Times count from the tip's first sample."""

    name: str
    spin: Spin
    rests: list[Still]
    trace: RotationTrace
    independently_timed: bool
    """Whether a clock other than the tip's confirmed how long the turns took."""
    notes: list[str]


def spin_circle(capture: Capture) -> Circle | None:
    """None with no sound accelerometer, or on an upright rotor."""
    tip = capture.streams["tip"]
    if not tip.has(*ACCELEROMETER.channels) or _accelerometer_fault(tip):
        return None
    return fit_circle(tip.vector("acc"))


def _accelerometer_fault(tip: Recording) -> str:
    try:
        check_channels(tip, ACCELEROMETER.channels)
    except BadCapture as fault:
        return str(fault)
    return ""


def measure_spin(capture: Capture, raw_unit: str = "", published: bool = False) -> MeasuredSpin:
    whole = capture.streams["tip"]
    raw_unit = raw_unit or GYROSCOPE.unit(whole)
    check_channels(whole, GYROSCOPE.channels)
    check_timing(whole, max_lost=1.0)
    tip = whole.rows(np.flatnonzero(np.isfinite(whole.vector("gyr")).all(axis=1)))
    rates, to_si = GYROSCOPE.read(tip, raw_unit), GYROSCOPE.to_si(raw_unit)
    trace = trace_rotation(tip.seconds - whole.seconds[0], rates, tip.source)
    if to_si and (first := float(np.linalg.norm(trace.baseline)) * to_si) > LARGEST_BIAS:
        raise BadCapture(
            f"{tip.source} does not begin at rest, or its unit is not '{raw_unit}': it starts at "
            f"{math.degrees(first):.0f}°/s. Check the unit; record a rest first, then turn."
        )
    check_whole(whole, GYROSCOPE.channels, *(trace.span + whole.seconds[0]))
    _check_axis(capture, trace)
    angle, notes = _accelerometer_angle(capture, tip, trace)
    travel = _encoder_travel(capture, trace)
    marks = _marks(capture, tip, trace, angle)
    if marks is None:
        spin = round_turns(trace, to_si, tip.source)
    else:
        check_marks(trace, marks, tip.source)
        _check_count(marks, travel, capture.info.get("turns", 0))
        spin = count_turns(trace, marks, capture.info.get("turns"), published)
        if "speed" in capture.info:
            spin = _check_speed(spin, trace, marks, capture.info["speed"])
    spans = [trace.time[rest][[0, -1]].tolist() for rest in trace.rests]
    rests = [
        average(rates[rest], capture.name, (start + end) / 2, end - start)
        for rest, (start, end) in zip(trace.rests, spans, strict=True)
    ]
    timed = "speed" in capture.info or bool(marks and marks.own_clock)
    return MeasuredSpin(capture.name, spin, rests, trace, timed, notes)


def _check_axis(capture: Capture, trace: RotationTrace) -> None:
    if "about" in capture.info:
        off = math.degrees(angle_between(trace.direction, np.array(capture.info["about"])))
        if off > 15:
            raise BadCapture(
                f"The tip is mounted on the wrong axis: it turned {off:.0f}° away from its "
                f"+{capture.info['crutch_axis']} axis. Mount it again; if it sits right, correct "
                "tip.mounting in the bench file."
            )


def _accelerometer_angle(
    capture: Capture, tip: Recording, trace: RotationTrace
) -> tuple[Floats | None, list[str]]:
    """The turning of gravity about the sensor, which must keep step with the gyroscope."""
    if not tip.has(*ACCELEROMETER.channels):
        return None, []
    if fault := _accelerometer_fault(tip):
        if "about" in capture.info:
            raise BadCapture(fault)
        return None, [f"The accelerometer was not used. {fault}"]
    samples = tip.vector("acc")
    circle = fit_circle(samples)
    if circle is None or circle.axis != trace.axis or not np.isfinite(samples).all():
        return None, []
    angle = circle.phase(running_median(samples, ends="mirror"))
    progress = trace.progress(trace.time)
    turned = angle[trace.stop] - angle[trace.start]
    if abs(turned) < TURN:
        return None, []
    lag = float(np.mean(_passing(trace.time, angle) - _passing(trace.time, progress)))
    if abs(lag) > LATENCY + 0.1 * np.ptp(trace.span) * TURN / abs(turned):
        raise BadCapture(
            f"{tip.source}: the accelerometer is time-shifted by {lag:+.1f} s against the "
            "gyroscope. Check that the columns come from one recording."
        )
    if turned * trace.sign > 0:
        return angle, []
    return angle, [
        f"{tip.source}: the accelerometer saw the opposite turn, so the two sensors' axes have "
        "opposite senses. The gyroscope's own sense was kept; check the signs of the columns."
    ]


def _encoder_travel(capture: Capture, trace: RotationTrace) -> float | None:
    """From rest to rest. The encoder and the gyroscope must also agree on when it turned."""
    servo, tip = capture.streams.get("servo"), capture.streams["tip"]
    if servo is None or not np.isfinite(servo["ref_angle"]).all():
        return None
    turned = np.abs(servo["ref_angle"] - servo["ref_angle"][0])
    host = _passing(servo.seconds, turned) + servo.info["host_start"] - tip.info["host_start"]
    own = _passing(trace.time, trace.progress(trace.time))
    if abs(np.ptp(own) - np.ptp(host)) > 0.06 + TIP_CLOCK_TOLERANCE * np.ptp(host):
        raise BadCapture(
            f"Wrong sample rate: turns that took {np.ptp(host):.2f} s took {np.ptp(own):.2f} s by "
            "the tip's clock. Check the declared rate, and the unit of the tip's timestamps."
        )
    if abs(own[0] - host[0]) > LATENCY:
        raise BadCapture(
            f"The gyroscope is time-shifted by {own[0] - host[0]:+.1f} s against the encoder. "
            "Check the tip's timestamps, and that nothing buffers its stream."
        )
    return float(turned[-1])


def _passing(time: Floats, angle: Floats) -> Floats:
    """When a turn passed 15% and 85% of its whole."""
    share = np.maximum.accumulate((angle - angle[0]) / (angle[-1] - angle[0]))
    return np.interp([0.15, 0.85], share, time)


def _marks(
    capture: Capture, tip: Recording, trace: RotationTrace, angle: Floats | None
) -> Marks | None:
    """The best count of turns that the capture offers."""
    daq = capture.streams.get("daq")
    if daq is not None and "edges" in daq.info:
        check_timing(daq, max_lost=0.0)
        offset = daq.info["host_start"] - tip.info["host_start"] - daq.seconds[0]
        return Marks(np.array(daq.info["edges"]) + offset, "photocell", 1 / (daq.rate or 1), True)
    if tip.has("photocell"):
        return Marks(pulse_times(trace.time, tip["photocell"]), "photocell", 1 / (tip.rate or 1))
    if tip.has("ref_angle"):
        check_channels(tip, ["ref_angle"], max_missing=0.0)
        return marks_from_angle(trace, np.unwrap(tip.si("ref_angle", "angle")), "encoder")
    return None if angle is None else marks_from_angle(trace, angle, "accelerometer")


def _check_count(marks: Marks, travel: float | None, wanted: int) -> None:
    edges = len(marks.times)
    if travel is not None and abs(edges - travel / TURN) >= 1:
        cause = "missed edges" if edges < travel / TURN else "extra edges (bounce)"
        raise BadCapture(
            f"The photocell gave {edges} edges while the encoder counted {travel / TURN:.1f} "
            f"turns: {cause}. Check that one flag cuts the beam once in each turn."
        )
    if edges <= wanted:
        raise BadCapture(
            f"The photocell gave {edges} edges, but {wanted} turns take {wanted + 1}: an edge was "
            "missed, or the rotor stopped early. Turn it for longer."
        )


def _check_speed(spin: Spin, trace: RotationTrace, marks: Marks, speed: float) -> Spin:
    """The drive's speed is a second clock. What the two differ by counts against a lone one."""
    steady = marks.times[trace.steady(marks.times)]
    if len(steady) < 2:
        return spin
    expected = (len(steady) - 1) * TURN / speed
    mismatch = np.ptp(steady) / expected - 1
    if abs(mismatch) > SPEED_TOLERANCE + 3 * max(marks.step, 1e-3) / expected:
        raise BadCapture(
            f"Wrong sample rate, or wrong speed: by the {'DAQ' if marks.own_clock else 'tip'}'s "
            f"clock a turn took {np.ptp(steady) / (len(steady) - 1):.3f} s, but the servo was set "
            f"to {TURN / speed:.3f} s. Check the declared rate, and the servo's gear ratio."
        )
    if marks.own_clock:
        return spin
    error = math.hypot(spin.counted.error, mismatch * spin.counted.angle)
    return replace(spin, counted=replace(spin.counted, error=error))
