"""The inclinometer against the accelerometer: both feel gravity, so they must read one tilt.

The inclinometer takes its zero from the sweep's reference, so this sees a protractor that is off,
or a table that is not level, which the fit's own residual cannot.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from tiprig.drivers.errors import InputError
from tiprig.drivers.recording import Floats, Recording
from tiprig.procedures.calibration.inclinometer.rotor import ROTOR
from tiprig.procedures.calibration.inclinometer.sweeps import PREFIX
from tiprig.procedures.capture import Capture
from tiprig.procedures.correct import correct
from tiprig.procedures.crosschecks.finding import UNCHECKED, CrossCheck, compared
from tiprig.procedures.fits.inertial.alignment import frame_error
from tiprig.procedures.fits.tilt.model import TILT_AXES
from tiprig.procedures.fits.triad import unit
from tiprig.procedures.procedure import Job

RANK = 35
NAME, TITLE = "tilt", "The inclinometer against the accelerometer"
DEVIATIONS = 3.5
LEAST_POSES = 3
STEEPEST = 65.0
"""Degrees beyond which an arcsine is too blunt."""
BIAS, EARLIER_BIAS, UNALIGNED, UNLISTED = 0.06, 0.3, 1.5, 0.25
"""Standard uncertainties of the accelerometer's vertical, in degrees: from its drift in a run, from
its drift since an earlier one, with no alignment, and from a fixture that no bench file lists."""
UNCHECKED_ZERO = "the inclinometer's zero was only roughly checked"


def compare(job: Job) -> list[CrossCheck]:
    sweep = job.named(PREFIX)
    if any(capture.info.get("reference") == ROTOR for capture in sweep):
        return _on_the_rotor(job, sweep)
    accel, doubt = _accelerometer(job)
    pairs: dict[str, list[tuple[float, float]]] = {}
    for axis, swept, felt in _pairs(job, sweep, accel) if sweep else ():
        pairs.setdefault(axis, []).append((swept, felt))
    angles = {axis: np.array(rows).T for axis, rows in pairs.items() if len(rows) >= LEAST_POSES}
    if not angles:
        detail = "No capture holds the accelerometer beside the inclinometer."
        caveat = "the inclinometer's zero was not checked"
        unchecked = CrossCheck(NAME, TITLE, "inclinometer", UNCHECKED, detail=detail, caveat=caveat)
        return [unchecked] if sweep and "inclinometer" in job.calibration else []
    references = [job.setup.standard_uncertainty(name) for name in ("protractor", "markers")]
    allowed = DEVIATIONS * math.hypot(doubt, math.degrees(max(references)))
    gaps = {axis: float(np.median(np.abs(swept - felt))) for axis, (swept, felt) in angles.items()}
    axis = max(gaps, key=lambda name: gaps[name])
    cause, detail = _explained(axis, angles[axis][0], angles[axis][1], allowed)
    bad = [name for name, gap in gaps.items() if gap > allowed]
    repeat = [capture.name for capture in sweep if capture.info.get("axis") in bad]
    figures = gaps[axis], allowed, "deg"
    found = compared(
        NAME, TITLE, "inclinometer", *figures, cause=cause, detail=detail, repeat=repeat
    )
    return [replace(found, caveat=UNCHECKED_ZERO) if doubt >= UNALIGNED else found]


def _on_the_rotor(job: Job, sweep: list[Capture]) -> list[CrossCheck]:
    """The encoder gave the inclinometer its scale, and the accelerometer or a walk its zero.

    Only the straight line through their differences counts: a bow about it is the tip's own fault.
    """
    if "inclinometer" not in job.calibration:
        return []
    accel, doubt = _accelerometer(job)
    lines = []
    for axis in TILT_AXES:
        tips = [c.streams["tip"] for c in sweep if c.info["axis"] == axis and "tip" in c.streams]
        if tips:  # a pose's mean is free of mains hum
            means = {name: np.array([tip[name].mean() for tip in tips]) for name in tips[0].units}
            pairs = _side_by_side(replace(tips[0], time=None, channels=means), accel, job)
            if len(rows := [(f, read - f) for about, read, f in pairs if about == axis]) > 2:
                felt, gaps = np.transpose(rows)
                line = np.polyval(np.polyfit(felt, gaps, 1), felt)
                lines.append((np.abs(line).mean(), DEVIATIONS * doubt + np.std(gaps - line)))
    if not lines:
        return []
    detail = (
        "The inclinometer's calibration does not keep step with the accelerometer. Check that the "
        "tip sits straight in its holder and cannot slip there, and that any markers sit square."
    )
    gap, allowed = max(lines, key=lambda pair: pair[0] / pair[1])
    figures = gap, allowed, "deg"
    repeat = [capture.name for capture in sweep]
    found = compared(
        NAME, TITLE, "inclinometer", *figures, cause="clamp-slip", detail=detail, repeat=repeat
    )
    return [found]


def _accelerometer(job: Job) -> tuple[Mapping[str, Any] | None, float]:
    """The best coefficients that are known, and how far their vertical may be off."""
    fixture = math.degrees(job.setup.standard_uncertainty("fixture")) or UNLISTED
    for known, drift in ((job.calibration, BIAS), (job.previous, EARLIER_BIAS)):
        if known.get("accel", {}).get("aligned"):
            return known["accel"], math.hypot(frame_error(fixture), drift)
    return job.calibration.get("accel"), UNALIGNED


def _pairs(
    job: Job, sweep: list[Capture], accel: Mapping[str, Any] | None
) -> Iterator[tuple[str, float, float]]:
    """Degrees by the sweep's reference, and by the accelerometer."""
    posed = [c for c in sweep if "axis" in c.info and "tip" in c.streams]
    for capture in posed:
        key = (NAME, accel and np.asarray(accel["matrix"]).tobytes())
        if key not in capture.derived:
            felt = _felt(capture.streams["tip"], accel, job)
            capture.derived[key] = {axis: float(np.median(a)) for axis, a in felt.items() if len(a)}
        axis = capture.info["axis"]
        if np.isfinite(capture.derived[key].get(axis, np.nan)):
            yield axis, math.degrees(capture.info["angle"]), capture.derived[key][axis]
    if not posed and "inclinometer" in job.calibration:  # from files: any that holds both
        for tip in (c.streams["tip"] for c in job.captures.values() if "tip" in c.streams):
            yield from _side_by_side(tip, accel, job)


def _side_by_side(
    tip: Recording, accel: Mapping[str, Any] | None, job: Job
) -> Iterator[tuple[str, float, float]]:
    tip = tip.rows(slice(None, None, max(len(tip) // 200, 1)))
    fitted = job.calibration["inclinometer"]
    for axis, felt in _felt(tip, accel, job).items():
        if axis in fitted and tip.has(f"incl_{axis}"):
            try:
                read = np.degrees(correct(tip, {"inclinometer": fitted})[f"incl_{axis}"])
            except InputError:
                continue
            usable = np.isfinite(read) & (np.abs(felt) < STEEPEST)
            yield from ((axis, *pair) for pair in zip(read[usable], felt[usable], strict=True))


def _felt(tip: Recording, accel: Mapping[str, Any] | None, job: Job) -> dict[str, Floats]:
    """The tilt about each axis, for each sample. Nothing where it cannot be known."""
    if not (job.setup.tip_model or "mounting" in tip.info):
        return {}  # nobody has said how the sensor sits in the tip
    try:
        forces = correct(tip, {"accel": accel} if accel else {}).vector("acc", "acceleration")
    except InputError:
        return {}
    up = unit(forces) @ np.transpose(job.setup.mounting)
    return dict(zip(TILT_AXES, np.degrees(np.arcsin([up[:, 1], -up[:, 0]])), strict=True))


def _explained(axis: str, swept: Floats, felt: Floats, allowed: float) -> tuple[str, str]:
    offset = float(np.median(swept - felt))
    if np.median(np.abs(swept + felt)) < np.median(np.abs(swept - felt - offset)):
        return "protractor-sign", (
            f"The sweep's angles about {axis} have the wrong sign: the accelerometer felt the tip "
            "lean the other way. Lean it as the prompt says, or correct the tip's mounting."
        )
    gaps = swept - felt
    unexplained = np.sqrt(np.mean((gaps - felt * (gaps @ felt) / (felt @ felt or 1.0)) ** 2))
    if min(unexplained, allowed) < np.std(gaps):  # a scale, or scatter, more than an offset
        return "protractor-scale", (
            f"The sweep's angles about {axis} do not keep step with the accelerometer. Read the "
            "protractor each time, and check its scale and unit, the axis of the tilt, and the "
            "tip's mounting."
        )
    return "protractor-offset", (
        f"The angle reference is off, or the table is not level: about {axis}, the sweep's angles "
        f"are {offset:+.2f}° from the accelerometer's, where {allowed:.2f}° is allowed. Level the "
        "table, and zero the protractor on the upright shaft. If both are right, the tip sits "
        "askew in its holder."
    )
