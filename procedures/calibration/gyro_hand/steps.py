"""Gyroscope on a bench with no servo: turns by hand between still poses."""

import itertools
from functools import partial

import numpy as np

from tiprig.drivers.errors import BadCapture
from tiprig.drivers.recording import Floats
from tiprig.procedures.calibration.accel import poses
from tiprig.procedures.calibration.gyro_hand.analysis import analyse, as_found, from_files
from tiprig.procedures.calibration.gyro_hand.turns import CLOCK, PREFIX, rest_rows
from tiprig.procedures.calibration.triads import ACCELEROMETER, GYROSCOPE
from tiprig.procedures.capture import Capture
from tiprig.procedures.context import Context
from tiprig.procedures.fits.inertial.still import average
from tiprig.procedures.procedure import Procedure
from tiprig.procedures.quality import check_channels, check_timing, check_whole
from tiprig.procedures.verdict import Limit

CLOCK_SECONDS = 40.0
REST = 1.5
ROUTE = "+z +x +y +z -x -y -z +x -y +z +y -x -z +y +x -z -y -x +z"
"""Faces that point up in turn: six quarter turns about each axis."""
LIMITS = (
    Limit("gain", "Gyroscope gain error", 5.0, "%"),
    Limit("bias", "Gyroscope bias", 10.0, "deg/s"),
    Limit("nonorthogonality", "Gyroscope non-orthogonality", 2.5, "deg"),
    Limit("misalignment", "Gyroscope misalignment", 5.0, "deg"),
    Limit("noise", "Gyroscope noise", 0.3, "deg/s"),
    Limit("held_out", "Gyroscope error on turns left out", 1.0, "%"),
)


def capture(ctx: Context) -> None:
    if "accel" not in ctx.calibration:
        poses.take_poses(ctx)
    ups = [poses.FACES["xyz".index(face[1]) + 3 * (face[0] == "-")] for face in ROUTE.split()]
    for index, pair in enumerate(itertools.pairwise(ups)):
        make = partial(_record, ctx, index, len(ups) - 1, *pair)
        ctx.take(f"{PREFIX}{index + 1:02}", make, _check)
    ctx.take(CLOCK, partial(_record_rest, ctx, ups[-1]), partial(_check_clock, ctx))


def _record_rest(ctx: Context, up: Floats) -> Capture:
    ctx.arrange(poses.pose_prompt(up, "Turn smoothly"))
    ctx.show("Timing the tip's clock: leave the tip alone", 1.0, CLOCK_SECONDS)
    with ctx.recording("tip") as recorder:
        recorder.wait(CLOCK_SECONDS)
        return Capture(recorder.streams())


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


def _record(ctx: Context, index: int, count: int, start: Floats, end: Floats) -> Capture:
    ctx.show(f"Turn {index + 1} of {count}", index / count, (count - index) * (2 * REST + 5))
    ctx.arrange(poses.pose_prompt(start, "Turn smoothly"))
    with ctx.recording("tip") as recorder:
        recorder.wait(REST)
        ctx.arrange(poses.pose_prompt(end, "Turn smoothly"))
        recorder.wait(REST)
        return Capture(recorder.streams(), {"rest": REST})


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


PROCEDURE = Procedure(
    "gyro_hand",
    "Gyroscope, turned by hand",
    20,
    capture,
    analyse,
    LIMITS,
    needs=("tip",),
    channels=GYROSCOPE.channels + ACCELEROMETER.channels,
    stands_in_for="gyro",
    from_files=from_files,
    as_found=as_found,
    seconds=lambda setup: 160.0,
    advice="Turn the tip smoothly, and set it down without a knock.",
)
