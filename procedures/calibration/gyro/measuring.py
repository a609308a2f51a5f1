"""A spin's capture, checked against every other evidence that it holds, and measured."""

import math
from dataclasses import dataclass, replace

import numpy as np

from tiprig.drivers.account import Item
from tiprig.drivers.errors import BadCapture
from tiprig.drivers.recording import Floats, Recording
from tiprig.procedures.calibration.accel.poses import felt
from tiprig.procedures.calibration.cached import once
from tiprig.procedures.calibration.gyro.gravity import (
    accelerometer_fault,
    turned_by_gravity,
)
from tiprig.procedures.calibration.gyro.rotor import (
    check_axis,
    check_count,
    check_speed,
    encoder_travel,
)
from tiprig.procedures.calibration.triads import ACCELEROMETER, GYROSCOPE, counted
from tiprig.procedures.capture import Capture
from tiprig.procedures.fits.inertial.rotation_trace import RotationTrace, trace_rotation
from tiprig.procedures.fits.inertial.spin import Arc, Spin, count_turns, rest_to_rest, round_turns
from tiprig.procedures.fits.inertial.still import Still, average, calm_part
from tiprig.procedures.fits.inertial.turn_marks import (
    TURN,
    Marks,
    check_marks,
    marks_from_angle,
    pulse_times,
)
from tiprig.procedures.quality import check_channels, check_timing, check_whole

LARGEST_BIAS = math.radians(45)
OVALITY = 0.02
"""In rad: how far an uncalibrated accelerometer misreads an angle that is no whole turn."""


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
    account: list[Item]


def measure_spin(capture: Capture, raw_unit: str = "", published: bool = False) -> MeasuredSpin:
    return _measured(capture, raw_unit or GYROSCOPE.unit(capture.streams["tip"]), published)


@once
def _measured(capture: Capture, raw_unit: str, published: bool) -> MeasuredSpin:
    whole = capture.streams["tip"]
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
    check_axis(capture, trace)
    angle, notes = _accelerometer_angle(capture, tip, trace)
    travel = encoder_travel(capture, trace)
    spin, own_clock, account = _spin(capture, tip, trace, angle, travel, to_si, published)

    def with_force(arc: Arc) -> Arc:
        force = felt(tip, slice(*np.searchsorted(trace.time, arc.span)))
        return arc if force is None else replace(arc, force=force)

    rests = []
    for rows in (calm_part(rates, rest, tip.rate or 1.0) for rest in trace.rests):
        start, end = trace.time[rows][[0, -1]].tolist()
        rest = average(rates[rows], tip.source, (start + end) / 2, end - start)
        rests.append(replace(rest, force=felt(tip, rows)))
    account += counted(
        Item("left out", "rows", len(whole) - len(tip), "a value is missing, outside the turns"),
        Item("changed", "samples", trace.spikes, "spikes, replaced by their neighbours' median"),
    )
    source = capture.name if "about" in capture.info else tip.source
    return MeasuredSpin(
        capture.name,
        spin.changed(with_force),
        [replace(rest, name=source) for rest in rests],
        trace,
        own_clock or "speed" in capture.info,
        notes,
        [replace(item, source=source) for item in account],
    )


def _spin(
    capture: Capture,
    tip: Recording,
    trace: RotationTrace,
    angle: Floats | None,
    travel: float | None,
    to_si: float | None,
    published: bool,
) -> tuple[Spin, bool, list[Item]]:
    """By the best witness that the capture offers; and whether it has a clock of its own."""
    marks, account = _pulses(capture, tip, trace), []
    if marks is None:
        source = "encoder" if tip.has("ref_angle") else "accelerometer"
        if source == "encoder":
            check_channels(tip, ["ref_angle"], max_missing=0.0)
            angle = np.unwrap(tip.si("ref_angle", "angle"))
            if (angle[trace.stop] - angle[trace.start]) * trace.sign < 0:
                why = "it counts the other way, and the gyroscope's own sense was kept"
                account.append(Item("changed", "the sign of ref_angle", why=why))
        if angle is None:
            return round_turns(trace, to_si, tip.source), False, account
        if abs(angle[trace.stop] - angle[trace.start]) < 3.5 * TURN and len(trace.rests) == 2:
            return _by_its_ends(trace, angle, source), False, account
        marks = marks_from_angle(trace, angle, source)
    wanted = capture.info.get("turns")
    check_marks(trace, marks, tip.source)
    read = float(np.ptp(trace.progress(trace.span))) * (to_si or math.nan) / TURN
    check_count(marks, travel, wanted or 0, read)
    spin = count_turns(trace, marks, wanted, published)
    if "speed" in capture.info:
        spin = check_speed(spin, trace, marks, capture)
    return spin, marks.own_clock, account


def _by_its_ends(trace: RotationTrace, angle: Floats, source: str) -> Spin:
    before, after = (angle[rows] for rows in trace.rests)
    turned, steps = float(np.median(after) - np.median(before)), np.abs(np.diff(angle))
    if abs(turned) < TURN / 8:
        raise BadCapture(
            f"The {source} turned by only {abs(math.degrees(turned)):.1f}° while the gyroscope "
            "spun. Check the unit of ref_angle, and turn by a quarter of a turn or more."
        )
    own = steps[steps > 0].min() / 2 if source == "encoder" else OVALITY * math.sin(turned / 2)
    return rest_to_rest(trace, source, turned, math.hypot(own, before.std(), after.std(), 1e-4))


def _accelerometer_angle(
    capture: Capture, tip: Recording, trace: RotationTrace
) -> tuple[Floats | None, list[str]]:
    if tip.has(*ACCELEROMETER.channels) and (fault := accelerometer_fault(capture)):
        if "about" in capture.info:
            raise BadCapture(fault)
        return None, [f"The accelerometer was not used. {fault}"]
    angle = turned_by_gravity(capture, tip, trace)
    if angle is None or (angle[trace.stop] - angle[trace.start]) * trace.sign > 0:
        return angle, []
    return angle, [
        f"{tip.source}: the accelerometer saw the opposite turn, so the two sensors' axes have "
        "opposite senses. The gyroscope's own sense was kept; check the signs of the columns."
    ]


def _pulses(capture: Capture, tip: Recording, trace: RotationTrace) -> Marks | None:
    daq = capture.streams.get("daq")
    if daq is not None and "edges" in daq.info:
        check_timing(daq, max_lost=0.0)
        offset = daq.info["host_start"] - tip.info["host_start"] - daq.seconds[0]
        return Marks(np.array(daq.info["edges"]) + offset, "photocell", 1 / (daq.rate or 1), True)
    if tip.has("photocell"):
        return Marks(pulse_times(trace.time, tip["photocell"]), "photocell", 1 / (tip.rate or 1))
    return None
