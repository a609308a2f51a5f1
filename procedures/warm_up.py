"""Waits until the tip's biases are steady, and goes on at once when they already are."""

import math
from contextlib import suppress

import numpy as np

from tiprig.drivers.errors import DataLost
from tiprig.drivers.recording import Recording, axes
from tiprig.drivers.units import is_kind
from tiprig.procedures.context import Context

LOOK = 4.0
"""Seconds between judgements."""
SHORTEST = 24.0
"""Seconds in which a bias can show its drift above the noise. A thermometer needs fewer."""
WINDOW = 40.0
"""Seconds over which a drift is judged, once there are as many."""
PATIENCE = 900.0
STEADY = {
    "temperature": ("temperature", 0.25, math.inf),
    **dict.fromkeys(axes("acc"), ("acceleration", 0.005, 0.1)),
    **dict.fromkeys(axes("gyr"), ("angular rate", math.radians(0.02), math.radians(1.0))),
}
"""By channel, in SI: its kind; the change in a minute below which it is steady; and the change
beyond which it is being moved, and tells of no bias. A tip that settles with a time constant of
five minutes is left with 1.25 K to go."""
DEVIATIONS = 3.5
_PARTS = 10


def warm_up(ctx: Context) -> str:
    """Gives a sentence for the log, or "" if the tip was warm."""
    units = ctx.bench.tip.units if ctx.bench.tip else {}
    names = [name for name in STEADY if name in units and is_kind(units[name], STEADY[name][0])]
    if not names:
        return ""
    with suppress(DataLost), ctx.recording("tip") as recorder:
        worst = 1.0
        ctx.show("Seeing whether the tip is warm. Leave it still", warming=True)
        while recorder.elapsed < PATIENCE:
            recorder.wait(LOOK)
            tip = recorder.stream("tip")
            drift, known = _drift(tip.rows(tip.seconds >= tip.seconds[-1:].sum() - WINDOW), names)
            if drift > 1:
                worst = max(worst, drift)
                done = 1 - math.log(drift) / math.log(worst)
                left = min(recorder.elapsed * (1 - done) / done, PATIENCE) if done > 0.1 else None
                text = f"Warming up: the tip drifts {drift:.1f} times too fast. Leave it still"
                ctx.show(text, done, left, warming=True)
            elif known or recorder.elapsed >= (WINDOW if worst > 1 else SHORTEST):
                return f"Waited {recorder.elapsed:.0f} s for the tip to warm up." * (worst > 1)
        return f"The tip was still drifting after {PATIENCE / 60:.0f} minutes; the run went on."
    return ""


def _drift(tip: Recording, names: list[str]) -> tuple[float, bool]:
    """The fastest clear drift, as a multiple of what counts as steady; and whether a thermometer
    shows that the tip is steady."""
    if len(tip) < 3 * _PARTS:
        return 0.0, False
    table = np.column_stack([tip.seconds, *(tip.si(name, STEADY[name][0]) for name in names)])
    means = np.array([part.mean(axis=0) for part in np.array_split(table, _PARTS)])
    means -= means.mean(axis=0)
    minutes, levels = means[:, 0] / 60, means[:, 1:]
    slopes = minutes @ levels / (minutes @ minutes)
    errors = (levels - np.outer(minutes, slopes)).std(axis=0, ddof=2) / np.linalg.norm(minutes)
    steady, moved = np.array([STEADY[name][1:] for name in names]).T
    clear = (np.abs(slopes) > DEVIATIONS * errors) & (np.ptp(levels, axis=0) < moved)
    known = names[0] == "temperature" and abs(slopes[0]) + errors[0] < steady[0]
    return float((np.abs(slopes) / steady)[clear].max(initial=0.0)), bool(known)
