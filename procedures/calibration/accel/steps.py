"""Accelerometer, by hand: still poses facing all ways, then spins to align it with the tip.

1. Rest the holder with each numbered face on top, and let go. These poses are fitted.
2. Do the same with the square faces. These only verify the fit.
3. Set again any pose that disagrees with the rest.
4. If the bench has a rotor, make the gyroscope's spins. They show where the tip's axes lie.

The auto plan has the rotor do all this: see `procedures/auto/steps.py`.
"""

from tiprig.procedures import holder
from tiprig.procedures.calibration.accel import by_hand
from tiprig.procedures.calibration.accel.analysis import analyse, as_found, from_files
from tiprig.procedures.calibration.accel.by_hand import Poses
from tiprig.procedures.calibration.gyro import steps as gyro
from tiprig.procedures.calibration.triads import ACCELEROMETER
from tiprig.procedures.context import Context
from tiprig.procedures.procedure import Procedure
from tiprig.procedures.setup import Setup
from tiprig.procedures.verdict import Limit

STANDARD = Poses(fitted=holder.NUMBERED, verifying=holder.SQUARE, seconds=5)
QUICK = Poses(holder.NUMBERED, holder.SQUARE[:3], seconds=2, longest=5.4, target=2.8e-4)


def capture(ctx: Context) -> None:
    ctx.setup.local_gravity()  # refuses at once if it is not known
    take_poses(ctx)
    if not gyro.cannot_spin(ctx.bench, ctx.setup):
        gyro.take_spins(ctx)


def take_poses(ctx: Context) -> None:
    by_hand.take_missing(ctx, poses_of(ctx.setup))
    if ctx.setup.method == "best" and by_hand.reject_outliers(ctx):
        by_hand.take_missing(ctx, poses_of(ctx.setup))


def poses_of(setup: Setup) -> Poses:
    return QUICK if setup.plan == "quick" else STANDARD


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
    seconds=lambda setup: len(poses_of(setup)) * max(poses_of(setup).seconds, 4.0),
    asks=lambda setup: {"pose": len(poses_of(setup))},
    advice="Let the tip warm up, and rest it on a firm bench. If it fails again, replace the IMU.",
)
