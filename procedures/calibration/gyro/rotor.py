"""A spin at the bench, against what the rotor was asked to do and what its encoder saw."""

import math
from dataclasses import replace

import numpy as np

from tiprig.drivers.errors import BadCapture
from tiprig.procedures.calibration.gyro.gravity import passing
from tiprig.procedures.capture import Capture
from tiprig.procedures.fits.inertial.rotation_trace import RotationTrace
from tiprig.procedures.fits.inertial.spin import Spin
from tiprig.procedures.fits.inertial.turn_marks import LATENCY, TURN, Marks
from tiprig.procedures.fits.triad import angle_between

SPEED_TOLERANCE = 0.002
TIP_CLOCK_TOLERANCE = 0.01


def check_axis(capture: Capture, trace: RotationTrace) -> None:
    if "about" in capture.info:
        off = math.degrees(angle_between(trace.direction, np.array(capture.info["about"])))
        if off > 165:
            raise BadCapture(
                "The tip turned the wrong way: it is mounted the other way round, or the rotor was "
                "turned backwards. If both are right, correct tip.mounting in the bench file."
            )
        if off > 15:
            raise BadCapture(
                f"The tip is mounted on the wrong axis: it turned {off:.0f}° away from its "
                f"+{capture.info['crutch_axis']} axis. Mount it again; if it sits right, correct "
                "tip.mounting in the bench file."
            )


def encoder_travel(capture: Capture, trace: RotationTrace) -> float | None:
    """From rest to rest. The encoder and the gyroscope must also agree on when it turned."""
    servo, tip = capture.streams.get("servo"), capture.streams["tip"]
    if servo is None or not np.isfinite(servo["ref_angle"]).all():
        return None
    turned = np.abs(servo["ref_angle"] - servo["ref_angle"][0])
    host = passing(servo.seconds, turned) + servo.info["host_start"] - tip.info["host_start"]
    own = passing(trace.time, trace.progress(trace.time))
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


def check_count(marks: Marks, travel: float | None, wanted: int, read: float) -> None:
    """`read` is the gyroscope's own count of turns, or NaN."""
    edges = len(marks.times)
    if travel is not None and abs(edges - travel / TURN) >= 1:
        if abs(edges - read) < 1 + 0.03 * edges < abs(travel / TURN - read):
            raise BadCapture(
                f"The servo's gear ratio is wrong: its encoder counted {travel / TURN:.1f} turns, "
                f"but the photocell and the gyroscope both saw about {edges}. Correct the ratio."
            )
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


def check_speed(spin: Spin, trace: RotationTrace, marks: Marks, capture: Capture) -> Spin:
    """The drive's speed is a second clock. What the two differ by counts against a lone one."""
    steady = np.flatnonzero(trace.steady(marks.times))
    if len(steady) < 2:
        return spin
    speed = capture.info["speed"]
    turns, seconds = np.ptp(steady), np.ptp(marks.times[steady])
    expected = turns * TURN / speed
    mismatch = seconds / expected - 1
    if abs(mismatch) > SPEED_TOLERANCE + 3 * max(marks.step, 1e-3) / expected:
        evidence = (
            f"by the {'DAQ' if marks.own_clock else 'tip'}'s clock a turn took "
            f"{seconds / turns:.3f} s, but the servo was set to {TURN / speed:.3f} s"
        )
        tip, daq = capture.streams["tip"], capture.streams.get("daq")
        if marks.own_clock and daq and abs(daq.duration / tip.duration - 1) < abs(mismatch) / 2:
            raise BadCapture(
                f"The servo's gear ratio is wrong: {evidence}, and the tip's clock agrees with the "
                "DAQ's. Correct the ratio in the bench file or in the drive."
            )
        raise BadCapture(
            f"Wrong gear ratio, or wrong sample rate: {evidence}. Check the servo's gear ratio, "
            "and the declared rate."
        )
    if marks.own_clock:
        return spin
    error = math.hypot(spin.counted.error, mismatch * spin.counted.angle)
    return replace(spin, counted=replace(spin.counted, error=error))
