"""Guides a tumble by the directions from which the field has come so far."""

import numpy as np

from tiprig.drivers.operator import Prompt
from tiprig.drivers.recorder import Recorder
from tiprig.drivers.recording import Floats
from tiprig.procedures.context import Context
from tiprig.procedures.fits.ellipsoid import sphere_centre
from tiprig.procedures.fits.magnetometer import CELLS, visits
from tiprig.procedures.holder import describe_side

LOOK = 3.0
"""Seconds between showings of the coverage."""


def freely(ctx: Context, recorder: Recorder, text: str, seconds: float) -> None:
    ctx.ask(Prompt("tumble", text, "cue", {"seconds": seconds, "toward": None}))
    while (left := seconds - recorder.elapsed) > 1e-6:
        recorder.wait(min(LOOK, left))
        _show(ctx, recorder, seconds - recorder.elapsed)


def coverage(recorder: Recorder) -> float:
    return float(_seen(recorder).mean())


def toward_the_widest_gap(ctx: Context, recorder: Recorder, seconds: float) -> None:
    missing = CELLS[~_seen(recorder)]
    toward = ctx.setup.mounting @ missing[(missing @ missing.T > 0.8).sum(axis=1).argmax()]
    text = (
        f"Point the tip's {describe_side(toward)} along the field, and wave it about. "
        "(In Europe: north, and steeply down.)"
    )
    ctx.ask(Prompt("tumble", text, "cue", {"seconds": seconds, "toward": toward.tolist()}))
    recorder.wait(seconds)
    _show(ctx, recorder, seconds)


def _seen(recorder: Recorder) -> np.ndarray:
    samples: Floats = recorder.stream("tip").vector("mag")
    samples, seen = samples[np.isfinite(samples).all(axis=1)], np.zeros(len(CELLS), bool)
    if len(samples) > 10 and np.ptp(samples) > 30 * np.diff(samples, axis=0).std():
        seen[visits(samples - sphere_centre(samples))] = True
    return seen


def _show(ctx: Context, recorder: Recorder, seconds_left: float) -> None:
    share = coverage(recorder)
    ctx.show(f"{share:.0%} of directions covered", share, seconds_left, coverage=share)
