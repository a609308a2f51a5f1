"""What still poses and spins mean: the scalar field, then the alignment."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from tiprig.drivers.account import Item
from tiprig.drivers.recording import Floats, Recording
from tiprig.procedures.calibration import triads
from tiprig.procedures.calibration.accel import evidence, files, poses
from tiprig.procedures.calibration.accel.field import (
    FILES,
    ScalarField,
    fit_scalar_field,
    gather,
    size_errors,
)
from tiprig.procedures.calibration.gyro.gravity import spin_circle
from tiprig.procedures.calibration.triads import ACCELEROMETER
from tiprig.procedures.capture import Capture
from tiprig.procedures.fits.inertial.alignment import align
from tiprig.procedures.procedure import Job
from tiprig.procedures.results import Measurement, Result
from tiprig.procedures.setup import Setup
from tiprig.procedures.uncertainty import rms_of_readings

NONLINEARITY = 0.005
"""Of full scale, as a data sheet gives it: the standard uncertainty of a cubic term."""
SPIN_FILES = "spin-accel-"
UNALIGNED = (
    "Not aligned: with no spins about two or more axes, the rotation between the sensor and the "
    "tip is unknown. The matrix keeps the sensor's own x axis and x-y plane, so directions may be "
    "off by a degree or two; the size of the acceleration is not affected."
)


def from_files(recordings: Sequence[Recording], setup: Setup) -> list[Capture]:
    """Files of poses, and any of spins. A file may hold one pose or all of them."""
    return [
        Capture({"tip": tip}, name=f"{SPIN_FILES if _is_spin(tip) else FILES}{number:02}")
        for number, tip in enumerate(recordings, 1)
    ]


def _is_spin(tip: Recording) -> bool:
    samples = tip.vector("acc")
    samples = samples[np.isfinite(samples).all(axis=1)]
    circle = spin_circle(Capture({"tip": tip})) if files.count_poses(tip) <= 2 else None
    return circle is not None and bool(np.ptp(circle.phase(samples)) > 2 * np.pi)


def analyse(job: Job) -> Result:
    found, verifies, raw_unit = gather(job)
    posed, gravity = job.named(poses.PREFIX) + job.named(FILES), job.setup.local_gravity()
    full_scale, assumed = ACCELEROMETER.full_scale(posed[0].streams["tip"])
    field = fit_scalar_field(found, verifies, job.setup, NONLINEARITY * (gravity / full_scale) ** 2)
    spins = job.named("spin-")
    circles = [circle for spin in spins if (circle := spin_circle(spin))]
    aligned = len({circle.axis for circle in circles}) > 1
    triad, published = field.triad, job.setup.method == "published"
    if aligned:
        triad = align(triad, circles, job.setup.standard_uncertainty("fixture"), published)
    fitted = len(field.named("fit", "doubted"))
    result = triads.triad_result(triad, raw_unit, "m/s^2", aligned=aligned, poses=fitted)
    result.method = (
        f"Scalar-field fit to {fitted} still poses, in which the acceleration equals local gravity"
        + (f"; aligned to {len(circles)} spins. " if aligned else ". ")
        + _verification(field)
    )
    result.references = ["fixture"] if aligned else []
    lacking = ["nonorthogonality"] if evidence.unmeasured_skews(field.triad) else []
    result.measurements = [
        *(
            measurement
            for measurement in triads.part_measurements(triad, ACCELEROMETER, raw_unit, aligned)
            if measurement.name not in lacking
        ),
        *triads.noise_measurement(found, triad, ACCELEROMETER),
        *(_held_out(field.held_out, field, job.setup) if field.verified else ()),
    ]
    triads.state_in_use(result, "accel", job.setup, 2 * field.excess / gravity)
    evidence.describe(result, field, gravity)
    result.account += files.poses_in(job.named(FILES), raw_unit)[1] + assumed
    used = len(circles) * aligned
    result.account += triads.counted(
        Item("used", "spins to align it", used),
        Item("left out", "spins", len(spins) - used, "it takes circles of gravity about two axes"),
    )
    result.notes += triads.unit_notes(triad, ACCELEROMETER, raw_unit)
    result.notes += triads.unlisted_notes(job.setup, result.references)
    result.notes += [] if aligned else [UNALIGNED]
    return result


def _verification(field: ScalarField) -> str:
    if checks := field.roles.count("check"):
        return f"Verified on {checks} other poses."
    if not field.verified:
        return "Not verified, since too few poses were spare."
    return "Verified by leaving out each pose in turn."


def _held_out(errors: Floats, field: ScalarField, setup: Setup) -> list[Measurement]:
    noise = [np.sqrt(np.mean((pose.error / field.triad.gains) ** 2)) for pose in field.poses]
    deviations = np.hypot(noise, field.excess * (not any(noise)))
    gravity = {"gravity": setup.gravity_uncertainty / 2}
    return [rms_of_readings("held_out", errors, deviations, "m/s^2", gravity)]


def as_found(job: Job, previous: Mapping[str, Any]) -> list[Measurement]:
    found, verifies, raw_unit = gather(job)
    errors = size_errors(ACCELEROMETER.stored(previous, raw_unit), found, job.setup.local_gravity())
    return _held_out(errors, fit_scalar_field(found, verifies, job.setup), job.setup)
