"""About which axis each spin turned: as the accelerometer saw it, or as the fixture claims."""

from collections.abc import Sequence

import numpy as np

from tiprig.procedures.calibration.accel import analysis as accel
from tiprig.procedures.calibration.accel import poses
from tiprig.procedures.calibration.gyro.gravity import spin_circle
from tiprig.procedures.calibration.gyro.measuring import MeasuredSpin
from tiprig.procedures.fits.inertial.alignment import SpinAxes, fixture_axes, measured_axes
from tiprig.procedures.fits.inertial.circle import shape_from_circles
from tiprig.procedures.procedure import Job

TIED = "The spin axes are those that the accelerometer saw."
UNTIED = "The spin axes are those of the fixture, whose errors go straight into the matrix."


def find_axes(job: Job, measured: Sequence[MeasuredSpin]) -> tuple[SpinAxes, str]:
    """The axes, and a sentence that says where they came from."""
    fixture_error = job.setup.standard_uncertainty("fixture")
    nominal = fixture_axes([spin.spin.axis for spin in measured], fixture_error)
    if job.setup.method == "published":
        return nominal, UNTIED
    names = [spin.name for spin in measured]
    captures = [job.captures[name] for name in names] + job.named(accel.SPIN_FILES)
    circles = [circle for capture in captures if (circle := spin_circle(capture))]
    if len(circles) < len(captures) or any(
        circle.axis != spin.spin.axis or spin.notes
        for circle, spin in zip(circles, measured, strict=False)
    ):
        return nominal, UNTIED
    posed = "accel" in job.calibration and bool(job.named(poses.PREFIX) + job.named(accel.FILES))
    if posed:
        found, verifies, _ = accel.gather(job)
        accelerometer = accel.fit_scalar_field(found, verifies, job.setup).triad
    elif (shape := shape_from_circles(circles)) is not None:
        accelerometer = shape
    else:
        return nominal, UNTIED
    aligned = not posed or job.calibration["accel"]["aligned"]
    tied = measured_axes(accelerometer, circles, fixture_error, aligned).picked(range(len(names)))
    error = np.sqrt(np.diag(tied.covariances["noise"]).max())
    crooked = np.abs(tied.directions - nominal.directions).max() > 4 * error
    return (tied, TIED) if posed or crooked or error < fixture_error else (nominal, UNTIED)
