"""The auto plan: the tip is mounted three times, and the servo does the rest.

1. Clamp the tip in its holder. Key the holder onto the rotor by any seat, and stand clear.
2. One turn shows the rig which axis was mounted, and which way round.
3. The rotor stops at the accelerometer's poses. Three such circles fix all nine parameters.
4. It makes the gyroscope's counted turns: forward and back, slowly and fast.
5. About x and y, it sweeps the inclinometer up and down.
6. About y, on a bench with no cameras, it swings the tip for the estimators.
7. It unwinds, parks and switches off. Mount the next seat.
"""

from collections.abc import Collection, Iterator
from math import radians

from tiprig.procedures.auto import tasks
from tiprig.procedures.auto.mounting import confirm, mount
from tiprig.procedures.auto.tasks import Task
from tiprig.procedures.calibration.gyro.spins import SpinPlan
from tiprig.procedures.calibration.inclinometer.steps import POSE_SECONDS, sweep_of
from tiprig.procedures.calibration.inclinometer.tilting import swept_axes
from tiprig.procedures.context import Context
from tiprig.procedures.validation import estimators

FITTED_POSES = (34.0, 56.0, 124.0, 146.0, 214.0, 236.0, 304.0, 326.0)
VERIFYING_POSES = (90.0, 180.0)
"""Degrees round the rotor. The fitted ones lie between the axes, as the holder's bevels do, where
a sensor's nonlinearity bends its gains least; those that verify lie along the axes."""
FITTED_SECONDS, VERIFYING_SECONDS = 4.0, 2.0
SPINS = {
    "slow": SpinPlan(turns=6, speed=radians(100), rest=0.8, extra=1.15),
    "fast": SpinPlan(turns=4, speed=radians(220), rest=0.8, extra=1.5),
}
"""Each way. The fast one is as fast as a crutch swings, and inside a range of 245°/s."""


def capture(ctx: Context, wanted: Collection[str]) -> None:
    """Take whatever the `wanted` procedures still lack, mounting only the axes that they need."""
    while axes := [axis for axis in "xyz" if tasks.any_left(ctx, work(ctx, axis, wanted))]:
        seat = mount(ctx, axes)
        tasks.perform(ctx, seat, work(ctx, seat.axis, wanted))
        if "estimators" not in wanted:  # or else the cameras will see a wrong tip.mounting
            confirm(ctx, seat)
    ctx.park()


def capture_and_walk(ctx: Context, wanted: Collection[str]) -> None:
    """The walk comes before the inclinometer is fitted, so that the cameras refine its zero."""
    capture(ctx, wanted)
    with ctx.as_step(estimators.PROCEDURE.step):
        estimators.capture(ctx)


def work(ctx: Context, axis: str, wanted: Collection[str]) -> Iterator[Task]:
    """What is done in the mounting about this axis."""
    # The inclinometer takes its zero from the accelerometer, so it needs the poses too.
    posed_for = [step for step in ("accel", "inclinometer") if step in wanted]
    if posed_for:
        stops = dict.fromkeys(FITTED_POSES, FITTED_SECONDS)
        stops |= dict.fromkeys(VERIFYING_POSES, VERIFYING_SECONDS)
        yield from tasks.poses(ctx, axis, stops, VERIFYING_POSES, posed_for[0])
    if "gyro" in wanted:
        yield from tasks.counted_turns(ctx, axis, SPINS)
    elif posed_for:
        yield tasks.aligning_turn(ctx, axis, posed_for[0])
    if "inclinometer" in wanted and axis in swept_axes(ctx.bench):
        yield from tasks.sweep(ctx, axis, sweep_of(ctx.setup), POSE_SECONDS)
    if "swing" in wanted and axis == "y":
        yield tasks.swinging(ctx)
