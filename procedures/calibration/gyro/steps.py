"""Gyroscope: photocell-counted turns about each axis, forward and back."""

from tiprig.procedures.calibration.gyro import spins
from tiprig.procedures.calibration.gyro.analysis import RATES, analyse, as_found, from_files
from tiprig.procedures.calibration.gyro_hand.steps import LIMITS
from tiprig.procedures.calibration.triads import GYROSCOPE
from tiprig.procedures.context import Context
from tiprig.procedures.procedure import Procedure


def capture(ctx: Context) -> None:
    aligns = ctx.calibration.get("accel", {}).get("aligned", True)
    spins.take_spins(ctx, "spin-" if aligns else RATES)


PROCEDURE = Procedure(
    "gyro",
    "Gyroscope",
    20,
    capture,
    analyse,
    LIMITS,
    needs=("tip", "servo"),
    channels=GYROSCOPE.channels,
    standard=True,
    unavailable=spins.cannot_spin,
    from_files=from_files,
    as_found=as_found,
    seconds=lambda setup: 110.0 if setup.plan == "quick" else 340.0,
    advice="Check that the tip cannot slip on the rotor. If it fails again, replace the IMU.",
)
