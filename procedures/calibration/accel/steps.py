"""Accelerometer: still poses facing all ways, then spins to align it with the tip."""

from tiprig.procedures.calibration.accel import poses
from tiprig.procedures.calibration.accel.analysis import analyse, as_found, from_files
from tiprig.procedures.calibration.gyro import spins
from tiprig.procedures.calibration.triads import ACCELEROMETER
from tiprig.procedures.context import Context
from tiprig.procedures.procedure import Procedure
from tiprig.procedures.verdict import Limit


def capture(ctx: Context) -> None:
    ctx.setup.local_gravity()
    poses.take_poses(ctx)
    if not spins.cannot_spin(ctx.bench, ctx.setup):
        spins.take_spins(ctx)


PROCEDURE = Procedure(
    "accel",
    "Accelerometer",
    10,
    capture,
    analyse,
    (
        Limit("gain", "Accelerometer gain error", 3.0, "%"),
        Limit("bias", "Accelerometer bias", 0.8, "m/s^2"),
        Limit("nonorthogonality", "Accelerometer non-orthogonality", 2.0, "deg"),
        Limit("misalignment", "Accelerometer misalignment", 5.0, "deg", only_with="spin-"),
        Limit("noise", "Accelerometer noise", 0.04, "m/s^2"),
        Limit("held_out", "Accelerometer error on poses left out", 0.02, "m/s^2"),
    ),
    needs=("tip",),
    channels=ACCELEROMETER.channels,
    standard=True,
    from_files=from_files,
    as_found=as_found,
    seconds=lambda setup: 150.0 if setup.plan == "quick" else 180.0,
    advice="Let the tip warm up, and rest it on a firm bench. If it fails again, replace the IMU.",
)
