"""Inclinometer: a sweep of still poses up and down about each axis, against a reference angle.

1. Lean the crutch forward or back (about y) to each angle of the sweep, and clamp it.
2. Type what the protractor reads. On a bench with none, the cameras or the encoder read it.
3. Set again any pose that disagrees with the rest.
4. Do the same to the right and left (about x).

The auto plan has the rotor make this sweep: see `procedures/auto/steps.py`.
"""

from math import radians

from tiprig.procedures.calibration.inclinometer.analysis import analyse, as_found
from tiprig.procedures.calibration.inclinometer.sweeps import from_files
from tiprig.procedures.calibration.inclinometer.tilting import Tilter, reference_role, swept_axes
from tiprig.procedures.context import Context
from tiprig.procedures.procedure import Procedure
from tiprig.procedures.setup import Setup
from tiprig.procedures.verdict import Limit

SWEEP = (-60, -40, -20, 0, 20, 40, 60, 50, 30, 10, -10, -30, -50)
PUBLISHED_SWEEP = (-45, -30, -15, 0, 15, 30, 45)
"""Degrees from upright."""
POSE_SECONDS = 1.0


def capture(ctx: Context) -> None:
    angles, axes = sweep_of(ctx.setup), swept_axes(ctx.bench)
    for swept, axis in enumerate(axes):
        tilter = Tilter(ctx, axis, POSE_SECONDS)
        for done, angle in enumerate(angles):
            progress = (swept + done / len(angles)) / len(axes)
            ctx.show(f"Tilt about {axis}: pose {done + 1} of {len(angles)}", progress)
            tilter.take(done + 1, radians(angle))
        tilter.retake_outliers()
    ctx.park()


def sweep_of(setup: Setup) -> tuple[int, ...]:
    return PUBLISHED_SWEEP if setup.method == "published" else SWEEP


PROCEDURE = Procedure(
    name="inclinometer",
    title="Inclinometer",
    order=40,
    capture=capture,
    analyse=analyse,
    limits=(
        Limit("rms_error", "Inclinometer RMS error", 0.7, "deg"),
        Limit("worst_error", "Inclinometer worst error", 1.4, "deg"),
    ),
    needs=("tip",),
    channels=("incl_y",),
    standard=True,
    unavailable=lambda bench, setup: (
        "" if reference_role(bench) else "The bench has no protractor, motion capture or encoder."
    ),
    from_files=from_files,
    as_found=as_found,
    seconds=lambda setup: 2 * len(sweep_of(setup)) * POSE_SECONDS,
    asks=lambda setup: {"incline": 2 * len(sweep_of(setup))},
    advice="Check the inclinometer's 5 V supply and that it is fixed firmly in the tip, and read "
    "the protractor square on.",
)
