"""What still poses and spins mean: the scalar field, then the alignment."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tiprig.drivers.errors import BadCapture
from tiprig.drivers.recording import Floats, Recording
from tiprig.procedures.calibration import triads
from tiprig.procedures.calibration.accel import poses
from tiprig.procedures.calibration.gyro.measuring import spin_circle
from tiprig.procedures.calibration.triads import ACCELEROMETER
from tiprig.procedures.capture import Capture
from tiprig.procedures.fits.inertial import scalar_field
from tiprig.procedures.fits.inertial.alignment import align
from tiprig.procedures.fits.inertial.still import Still
from tiprig.procedures.fits.triad import Triad
from tiprig.procedures.procedure import Job
from tiprig.procedures.results import Measurement, Plot, Result, Series, Table
from tiprig.procedures.setup import Setup
from tiprig.procedures.uncertainty import rms_of_readings

FILES = "accel-file-"
SPIN_FILES = "spin-accel-"
UNALIGNED = (
    "Not aligned: with no spins about two or more axes, the rotation between the sensor and the "
    "tip is unknown. The matrix keeps the sensor's own x axis and x-y plane, so directions may be "
    "off by a degree or two; the size of the acceleration is not affected."
)


@dataclass(frozen=True)
class ScalarField:
    triad: Triad
    poses: list[Still]
    roles: list[str]
    """`fit`, `check` or `rejected`."""
    held_out: Floats
    """In m/s²: the errors of the check poses or, with none, of each under a fit to the others."""
    excess: float
    """In m/s²: the scatter between the poses that their noise does not explain."""


def from_files(recordings: Sequence[Recording], setup: Setup) -> list[Capture]:
    """Files of poses, and any of spins. A file may hold one pose or all of them."""
    return [
        Capture({"tip": tip}, name=f"{SPIN_FILES if _is_spin(tip) else FILES}{number:02}")
        for number, tip in enumerate(recordings, 1)
    ]


def _is_spin(tip: Recording) -> bool:
    samples = tip.vector("acc")
    samples = samples[np.isfinite(samples).all(axis=1)]
    circle = spin_circle(Capture({"tip": tip})) if poses.count_poses(tip) <= 2 else None
    return circle is not None and bool(np.ptp(circle.phase(samples)) > 2 * np.pi)


def gather(job: Job) -> tuple[list[Still], list[bool], str]:
    """Every pose, whether each is kept for verification, and their unit."""
    guided, files = job.named(poses.PREFIX), job.named(FILES)
    if not guided + files:
        raise BadCapture("No still poses were recorded. Record 15 or more, facing all ways.")
    raw_unit = ACCELEROMETER.unit((guided + files)[0].streams["tip"])
    found = [poses.held(capture) for capture in guided]
    for tip in (capture.streams["tip"] for capture in files):
        found += poses.poses_in(tip, raw_unit, f"{tip.source}: " if len(files) > 1 else "")
    verifies = [bool(capture.info["verifies"]) for capture in guided]
    return found, verifies + [False] * (len(found) - len(guided)), raw_unit


def fit_scalar_field(found: list[Still], verifies: list[bool], setup: Setup) -> ScalarField:
    """A pose kept for verification is never rejected, so it cannot hide a bad fit."""
    gravity, best = setup.local_gravity(), setup.method == "best"
    scalar_field.check_spread(found)
    bad = _bad_poses(found) if best else set()
    roles = [
        "check" if check else "rejected" if index in bad else "fit"
        for index, check in enumerate(verifies)
    ]
    used = [pose for pose, role in zip(found, roles, strict=True) if role == "fit"]
    scalar_field.check_spread(used)
    fit = scatter = scalar_field.fit_poses(used, weighted=best)
    errors = fit.left_out
    if any(verifies):
        scatter = scalar_field.fit_poses([p for n, p in enumerate(found) if n not in bad], best)
        errors = fit.ellipsoid.residuals(np.array([pose.mean for pose in found])[verifies])
    scalar_field.check_scatter(scatter)
    triad = scalar_field.to_triad(fit, scatter, gravity, setup.gravity_uncertainty / 2)
    return ScalarField(triad, found, roles, gravity * errors, gravity * scatter.excess**0.5)


def _bad_poses(found: list[Still]) -> set[int]:
    suspects = scalar_field.find_bad_poses(found)
    for rivals in suspects:
        if len(rivals) > 1:
            raise BadCapture(
                "A pose disagrees with the rest, but there are too few to tell which of these it "
                f"is: {', '.join(found[index].name for index in rivals)}. Record more poses."
            )
    return {rivals[0] for rivals in suspects}


def analyse(job: Job) -> Result:
    found, verifies, raw_unit = gather(job)
    field = fit_scalar_field(found, verifies, job.setup)
    circles = [circle for spin in job.named("spin-") if (circle := spin_circle(spin))]
    aligned = len({circle.axis for circle in circles}) > 1
    triad, published = field.triad, job.setup.method == "published"
    if aligned:
        triad = align(triad, circles, job.setup.standard_uncertainty("fixture"), published)
    result = triads.triad_result(
        triad, raw_unit, "m/s^2", aligned=aligned, poses=field.roles.count("fit")
    )
    result.method = (
        f"Scalar-field fit to {field.roles.count('fit')} still poses, in which the acceleration "
        "equals local gravity"
        + (f"; aligned to {len(circles)} spins. " if aligned else ". ")
        + (
            f"Verified on {sum(verifies)} other poses."
            if any(verifies)
            else "Verified by leaving out each pose in turn."
        )
    )
    result.references = ["fixture"] if aligned else []
    result.measurements = [
        *triads.part_measurements(triad, ACCELEROMETER, raw_unit, aligned),
        triads.noise_measurement(found, triad, ACCELEROMETER),
        _held_out(field.held_out, field, job.setup),
    ]
    triads.state_in_use(result, "accel", job.setup)
    _describe(result, field, job.setup.local_gravity())
    result.notes += triads.spike_notes(found) + triads.unit_notes(triad, ACCELEROMETER, raw_unit)
    result.notes += triads.unlisted_notes(job.setup, result.references)
    result.notes += [] if aligned else [UNALIGNED]
    return result


def _errors(triad: Triad, found: Sequence[Still], gravity: float) -> Floats:
    return np.linalg.norm(triad.correct(np.array([p.mean for p in found])), axis=1) - gravity


def _held_out(errors: Floats, field: ScalarField, setup: Setup) -> Measurement:
    noise = np.sqrt(np.mean([(pose.error / field.triad.gains) ** 2 for pose in field.poses]))
    gravity = {"gravity": setup.gravity_uncertainty / 2}
    return rms_of_readings("held_out", errors, np.full(len(errors), noise), "m/s^2", gravity)


def _describe(result: Result, field: ScalarField, gravity: float) -> None:
    errors, roles = _errors(field.triad, field.poses, gravity), np.array(field.roles)
    numbers = np.arange(1.0, len(errors) + 1)
    labels = {"fit": "fitted", "check": "left out", "rejected": "rejected"}
    series = [
        Series(label, numbers[roles == role], errors[roles == role], "points")
        for role, label in labels.items()
        if role in field.roles
    ]
    result.plots = [Plot("Residual by pose", "pose", "error in size [m/s^2]", series)]
    rows: list[list[Any]] = [
        [pose.name, labels[role], round(pose.seconds, 1), float(error)]
        for pose, role, error in zip(field.poses, field.roles, errors, strict=True)
    ]
    result.tables = [Table("Poses", ["pose", "use", "held [s]", "error [m/s^2]"], rows)]
    result.notes += [
        f"Rejected as an outlier: {name}, which is {error:+.3g} m/s² from the others' fit."
        for name, use, _, error in rows
        if use == "rejected"
    ]
    noise = np.median([pose.error / field.triad.gains for pose in field.poses])
    if field.excess > max(scalar_field.SMALLEST_OUTLIER * gravity, 3 * noise):
        result.notes.append(
            f"The poses disagree by {field.excess:.2g} m/s², far more than their noise, and no one "
            "pose can be blamed: one is bad, or the bias moved. The uncertainty is wider for it, "
            "but may still be too small. Record 15 or more poses of a warm tip."
        )


def as_found(job: Job, previous: Mapping[str, Any]) -> list[Measurement]:
    found, verifies, raw_unit = gather(job)
    field = fit_scalar_field(found, verifies, job.setup)
    sound = [pose for pose, role in zip(found, field.roles, strict=True) if role != "rejected"]
    errors = _errors(ACCELEROMETER.stored(previous, raw_unit), sound, job.setup.local_gravity())
    return [_held_out(errors, field, job.setup)]
