"""Gyroscope on a bench with no rotor: quarter turns by hand between still poses.

1. Set the accelerometer's poses, unless this run has calibrated it already.
2. Roll the holder smoothly from each face on the route to the next, and let go each time.
3. Leave it alone while the computer's clock checks the tip's.
"""

from itertools import pairwise

from tiprig.procedures.calibration.accel import steps as accel
from tiprig.procedures.calibration.gyro.steps import LIMITS
from tiprig.procedures.calibration.gyro_hand import by_hand
from tiprig.procedures.calibration.gyro_hand.analysis import analyse, as_found, from_files
from tiprig.procedures.calibration.triads import ACCELEROMETER, GYROSCOPE
from tiprig.procedures.context import Context
from tiprig.procedures.procedure import Procedure

ROUTE = "+z +x +y +z -x -y -z +x -y +z +y -x -z +y +x -z -y -x +z"
"""Faces that are on top in turn: six quarter turns about each axis."""
TURNS = list(pairwise(ROUTE.split()))
REST_SECONDS = 1.5
CLOCK_SECONDS = 40.0


def capture(ctx: Context) -> None:
    if "accel" not in ctx.calibration:
        accel.take_poses(ctx)
    for done, (start, end) in enumerate(TURNS):
        ctx.show(f"Turn {done + 1} of {len(TURNS)}", done / len(TURNS))
        by_hand.turn(ctx, done + 1, start, end, REST_SECONDS)
    by_hand.time_the_clock(ctx, end, CLOCK_SECONDS)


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
    seconds=lambda setup: len(TURNS) * (2 * REST_SECONDS + 5) + CLOCK_SECONDS,
    asks=lambda setup: {"pose": 1},  # the turns themselves are recorded
    advice="Turn the tip smoothly, and set it down without a knock.",
)
