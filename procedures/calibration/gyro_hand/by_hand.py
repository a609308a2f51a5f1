"""One quarter turn made by hand, and the long rest that times the tip's clock."""

from functools import partial

import numpy as np

from tiprig.drivers.errors import BadCapture
from tiprig.procedures.calibration.accel import poses
from tiprig.procedures.calibration.gyro_hand.turns import CLOCK, PREFIX, rest_rows
from tiprig.procedures.calibration.triads import ACCELEROMETER, GYROSCOPE
from tiprig.procedures.capture import Capture
from tiprig.procedures.context import Context
from tiprig.procedures.fits.inertial.still import average
from tiprig.procedures.holder import pose_prompt, square_face
from tiprig.procedures.quality import check_channels, check_timing, check_whole


def turn(ctx: Context, number: int, start: str, end: str, rest: float) -> None:
    """From one square face on top to another, with a rest before and after."""

    def record() -> Capture:
        _put_on_top(ctx, start)
        with ctx.recording("tip") as recorder:
            recorder.wait(rest)
            _put_on_top(ctx, end)
            recorder.wait(rest)
            return Capture(recorder.streams(), {"rest": rest})

    ctx.take(f"{PREFIX}{number:02}", record, _check)


def time_the_clock(ctx: Context, face: str, seconds: float) -> None:
    def record() -> Capture:
        _put_on_top(ctx, face)
        ctx.show("Timing the tip's clock: leave the tip alone", 1.0, seconds)
        return Capture(ctx.record(seconds, "tip"))

    ctx.take(CLOCK, record, partial(_check_clock, ctx))


def _put_on_top(ctx: Context, face: str) -> None:
    ctx.arrange(pose_prompt(square_face(face), "Turn smoothly"))


def _check_clock(ctx: Context, capture: Capture) -> None:
    """The turns are integrated over the tip's own time, so the computer's clock checks it.

    A long recording less the short ones cancels the constant delay of the link.
    """
    turns = [c.streams["tip"] for name, c in ctx.captures.items() if name.startswith(PREFIX)]
    short = np.mean([[tip.duration, tip.info["host_seconds"]] for tip in turns], axis=0)
    long = capture.streams["tip"]
    own, host = np.array([long.duration, long.info["host_seconds"]]) - short
    if abs(own - host) > 0.12 + 0.002 * abs(host):
        raise BadCapture(
            f"Wrong sample rate: the tip counted {own:.2f} s while the computer counted "
            f"{host:.2f} s. Check the declared rate, and the unit of the tip's timestamps."
        )


def _check(capture: Capture) -> None:
    tip = capture.streams["tip"]
    check_channels(tip, ACCELEROMETER.channels + GYROSCOPE.channels)
    check_timing(tip)
    check_whole(tip, GYROSCOPE.channels, *tip.seconds[[0, -1]])
    before, after = (tip.rows(interval) for interval in rest_rows(capture))
    poses.check_still(before)
    poses.check_still(after)
    first, last = average(before.vector("acc")), average(after.vector("acc"))
    if np.linalg.norm(first.mean - last.mean) < 20 * first.noise:
        raise BadCapture("The tip was not turned. Turn it to the new pose, then confirm.")
