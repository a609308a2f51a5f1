"""Magnetometer: a slow tumble, guided until the field has come from every side.

1. Pick up the tip, and hold it a metre from any iron.
2. Turn it slowly to face every way.
3. While directions are missing, point it as the hints say.
"""

from tiprig.drivers.operator import Prompt
from tiprig.procedures.calibration.mag import tumble
from tiprig.procedures.calibration.mag.analysis import (
    PREFIX,
    analyse,
    as_found,
    from_files,
    tumble_samples,
)
from tiprig.procedures.calibration.triads import MAGNETOMETER
from tiprig.procedures.capture import Capture
from tiprig.procedures.context import Context
from tiprig.procedures.fits.magnetometer import fit_tumble
from tiprig.procedures.procedure import Procedure
from tiprig.procedures.verdict import Limit

SECONDS = 45.0
WANTED_COVERAGE = 0.9
HINTS, HINT_SECONDS = 10, 4.0


def capture(ctx: Context) -> None:
    ctx.take(PREFIX, lambda: _tumble(ctx), lambda made: fit_tumble(tumble_samples([made])[0]))


def _tumble(ctx: Context) -> Capture:
    ctx.ask(Prompt("pose", "Pick up the tip, and hold it upright.", params={"up": [0, 0, 1]}))
    with ctx.recording("tip") as recorder:
        text = "Hold the tip a metre from any iron, and turn it slowly to face every way."
        tumble.freely(ctx, recorder, text, SECONDS)
        for _ in range(HINTS):
            if tumble.coverage(recorder) >= WANTED_COVERAGE:
                break
            tumble.toward_the_widest_gap(ctx, recorder, HINT_SECONDS)
        return Capture(recorder.streams())


PROCEDURE = Procedure(
    "mag",
    "Magnetometer",
    25,
    capture,
    analyse,
    (Limit("held_out", "Error in the field's size on samples left out", 3.0, "%"),),
    needs=("tip",),
    channels=MAGNETOMETER.channels,
    from_files=from_files,
    as_found=as_found,
    seconds=lambda setup: SECONDS + 2 * HINT_SECONDS,
    asks=lambda setup: {"pose": 1},
    advice="Move away from the motor, steel furniture and reinforced floors, and tumble slowly.",
)
