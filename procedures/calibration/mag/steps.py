"""Magnetometer: a slow tumble, guided until the field has come from every side."""

from functools import partial

import numpy as np

from tiprig.drivers.operator import Prompt
from tiprig.drivers.recording import Floats, Recording
from tiprig.procedures.calibration.accel.poses import describe_side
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
from tiprig.procedures.fits.ellipsoid import sphere_centre
from tiprig.procedures.fits.magnetometer import CELLS, fit_tumble, visits
from tiprig.procedures.procedure import Procedure
from tiprig.procedures.verdict import Limit

SECONDS = 45.0
WANTED_COVERAGE = 0.9
HINTS, HINT_SECONDS = 10, 4.0


def capture(ctx: Context) -> None:
    ctx.take(PREFIX, partial(_tumble, ctx), lambda made: fit_tumble(tumble_samples([made])[0]))


def _tumble(ctx: Context) -> Capture:
    text = "Hold the tip a metre from any iron, and turn it slowly to face every way."
    ctx.ask(Prompt("pose", "Pick up the tip, and hold it upright.", params={"up": [0, 0, 1]}))
    with ctx.recording("tip") as recorder:
        ctx.ask(Prompt("tumble", text, "cue", {"seconds": SECONDS, "toward": None}))
        while recorder.elapsed < SECONDS - 1e-6:
            recorder.wait(min(3.0, SECONDS - recorder.elapsed))
            _unvisited(ctx, recorder.stream("tip"), SECONDS - recorder.elapsed)
        for _ in range(HINTS):
            missing = _unvisited(ctx, recorder.stream("tip"), HINT_SECONDS)
            if len(missing) <= (1 - WANTED_COVERAGE) * len(CELLS):
                break
            toward = ctx.setup.mounting @ missing[(missing @ missing.T > 0.8).sum(axis=1).argmax()]
            text = f"Point the tip's {describe_side(toward)} along the field, and wave it about."
            params = {"seconds": HINT_SECONDS, "toward": toward.tolist()}
            ctx.ask(
                Prompt("tumble", f"{text} (In Europe: north, and steeply down.)", "cue", params)
            )
            recorder.wait(HINT_SECONDS)
        return Capture(recorder.streams())


def _unvisited(ctx: Context, tip: Recording, seconds_left: float) -> Floats:
    """Show the coverage so far, and give the directions that the field has not taken."""
    samples, seen = tip.vector("mag"), np.zeros(len(CELLS), bool)
    samples = samples[np.isfinite(samples).all(axis=1)]
    if len(samples) > 10 and np.ptp(samples) > 30 * np.diff(samples, axis=0).std():
        seen[visits(samples - sphere_centre(samples))] = True
    share = float(seen.mean())
    ctx.show(f"{share:.0%} of directions covered", share, seconds_left, coverage=share)
    return CELLS[~seen]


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
    seconds=lambda setup: 70.0,
    advice="Move away from the motor, steel furniture and reinforced floors, and tumble slowly.",
)
