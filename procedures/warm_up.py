"""Waits until the tip's biases are steady, and goes on at once when they already are."""

import math
from contextlib import suppress

import numpy as np

from tiprig.drivers.errors import DataLost, InputError
from tiprig.drivers.recording import Floats, Recording, axes
from tiprig.procedures.context import Context

LOOK = 4.0
"""Seconds between judgements."""
WINDOW = 40.0
"""Seconds over which a drift is judged, once there are as many."""
PATIENCE = 900.0
STEADY = {
    "temperature": ("temperature", 0.15),
    **dict.fromkeys(axes("acc"), ("acceleration", 0.005)),
    **dict.fromkeys(axes("gyr"), ("angular rate", math.radians(0.02))),
}
"""By channel: its kind, and the change in a minute, in SI, below which it is steady. A tip that
settles with a time constant of five minutes then has under 1 K to go."""
DEVIATIONS = 6.0
MOVED = {"acceleration": 0.1, "angular rate": math.radians(1.0)}
"""A channel that changes by more than this in one look is being moved, and tells of no bias."""
_PARTS = 10


def warm_up(ctx: Context) -> str:
    """Gives a sentence for the log, or "" if the tip was warm."""
    tip = ctx.bench.tip
    if tip is None or not STEADY.keys() & tip.units.keys():
        return ""
    with suppress(DataLost), ctx.recording("tip") as recorder:
        first = 0.0
        while recorder.elapsed < PATIENCE:
            recorder.wait(LOOK)
            recent = recorder.stream("tip")
            recent = recent.rows(recent.seconds >= recent.seconds[-1:].sum() - WINDOW)
            if (drift := _drift(recent)) <= 1:
                waited = f"Waited {recorder.elapsed:.0f} s for the tip to warm up."
                return waited if first else ""
            first = max(first, drift)
            done = 1 - math.log(drift) / math.log(first)
            left = min(recorder.elapsed * (1 - done) / done, PATIENCE) if done > 0.1 else None
            text = f"Warming up: the tip drifts {drift:.1f} times too fast. Leave it still"
            ctx.show(text, done, left, warming=True)
        return f"The tip was still drifting after {PATIENCE / 60:.0f} minutes; the run went on."
    return ""


def _drift(tip: Recording) -> float:
    """The fastest drift, as a multiple of what counts as steady.

    A bias counts only once it clearly moves. The thermometer is finer, so it must show that it is
    steady.
    """
    if len(tip) < 3 * _PARTS:
        return 0.0
    worst = 0.0
    for name, (kind, steady) in STEADY.items():
        with suppress(InputError):  # absent, or in counts
            values = tip.si(name, kind)
            slope, error, range_ = _trend(tip.seconds, values)
            if name == "temperature":
                slope += 2 * error if tip.duration < WINDOW / 2 else 0.0
            elif range_ > MOVED[kind] or slope < DEVIATIONS * error:
                continue
            worst = max(worst, 60 * slope / steady)
    return worst


def _trend(time: Floats, values: Floats) -> tuple[float, float, float]:
    """The size of the slope, its standard error, and the range of the parts' means."""
    when, level = (np.array([p.mean() for p in np.array_split(v, _PARTS)]) for v in (time, values))
    if not np.isfinite(level).all():
        return 0.0, 0.0, 0.0
    (slope, _), covariance = np.polyfit(when - when[0], level, 1, cov=True)
    return abs(slope), math.sqrt(covariance[0, 0]), float(np.ptp(level))
