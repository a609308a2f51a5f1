"""Gyroscope: turns about each axis, counted by the photocell.

1. Key the holder onto the rotor with its +X face outward, and stand clear.
2. The rotor rests, makes the counted turns, and rests again. It then does the same backwards,
   which cancels the bias and unwinds the cable. On a rotor with no motor, turn it when asked.
3. Do the same with the +Y face outward, and then with +Z.

The auto plan has spins of its own: see `procedures/auto/steps.py`.
"""

from dataclasses import replace
from math import radians

from tiprig.drivers.bench import Bench
from tiprig.procedures.calibration.gyro import spins
from tiprig.procedures.calibration.gyro.analysis import analyse, as_found
from tiprig.procedures.calibration.gyro.session import RATES, from_files
from tiprig.procedures.calibration.gyro.spins import SpinPlan
from tiprig.procedures.calibration.triads import GYROSCOPE
from tiprig.procedures.context import Context
from tiprig.procedures.procedure import Procedure
from tiprig.procedures.setup import Setup
from tiprig.procedures.verdict import Limit

STANDARD = SpinPlan(turns=10, speed=radians(100), rest=2.0, extra=2.3)
QUICK = SpinPlan(turns=2, speed=radians(240), rest=0.55, extra=1.6)
QUICK_SECONDS = 53.5
"""Quick spins gain turns until they meet their target, or all six would take longer than this."""
EXTRA_BY_HAND = {STANDARD: 1.5, QUICK: 1.2}
LIMITS = (
    Limit("gain", "Gyroscope gain error", 5.0, "%"),
    Limit("bias", "Gyroscope bias", 10.0, "deg/s"),
    Limit("nonorthogonality", "Gyroscope non-orthogonality", 2.5, "deg"),
    Limit("misalignment", "Gyroscope misalignment", 5.0, "deg"),
    Limit("noise", "Gyroscope noise", 0.3, "deg/s"),
    Limit("held_out", "Gyroscope error on turns left out", 1.0, "%"),
)


def capture(ctx: Context) -> None:
    take_spins(ctx, spin_prefix(ctx))


def take_spins(ctx: Context, prefix: str = "spin-") -> None:
    plan = plan_spins(ctx.bench, ctx.setup, spins.resting_density(ctx))
    for axis in "xyz":
        spins.take(ctx, f"{prefix}{axis}-forward", axis, +1, plan)
        spins.take(ctx, f"{prefix}{axis}-back", axis, -1, plan)
    ctx.park()


def plan_spins(bench: Bench, setup: Setup, density: float = 0.0) -> SpinPlan:
    """The plan's spin, as this bench can make it."""
    assert bench.servo is not None
    plan = QUICK if setup.plan == "quick" else STANDARD
    extra = EXTRA_BY_HAND[plan] if bench.servo.manual else plan.extra
    plan = replace(plan, speed=min(plan.speed, bench.servo.max_speed), extra=extra)
    if setup.plan == "quick":
        return spins.lengthened(plan, bench, density, QUICK_SECONDS / 6)
    return plan


def cannot_spin(bench: Bench, setup: Setup) -> str:
    return spins.cannot_count(bench) or spins.cannot_spin(bench, setup, plan_spins(bench, setup))


def spin_prefix(ctx: Context) -> str:
    """Spins must not align an accelerometer that was fitted to files without any."""
    return "spin-" if ctx.calibration.get("accel", {}).get("aligned", True) else RATES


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
    unavailable=cannot_spin,
    from_files=from_files,
    as_found=as_found,
    seconds=lambda setup: QUICK_SECONDS if setup.plan == "quick" else 6 * STANDARD.seconds,
    asks=lambda setup: {"mount": 3},
    advice="Check that the tip cannot slip on the rotor. If it fails again, replace the IMU.",
)
