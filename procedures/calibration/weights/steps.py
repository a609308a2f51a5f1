"""Force from dead weights, for a bench with no plate: up, a long hold at the top, and down."""

from functools import partial

import numpy as np

from tiprig.drivers.bench import Bench
from tiprig.drivers.errors import BadCapture
from tiprig.procedures.calibration.weights.analysis import LEAST_LOADS, PREFIX, analyse, as_found
from tiprig.procedures.calibration.weights.files import from_files
from tiprig.procedures.capture import Capture
from tiprig.procedures.context import Context
from tiprig.procedures.fits.plateaus import level
from tiprig.procedures.procedure import Procedure
from tiprig.procedures.quality import check_channels, check_timing
from tiprig.procedures.setup import Setup
from tiprig.procedures.sync import noise_level
from tiprig.procedures.verdict import Limit

DWELL = {"standard": 2.0, "quick": 1.0}
HOLD = {"standard": 30.0, "quick": 12.0}
"""Seconds at the greatest load, for creep."""
SWAY = 0.15
"""The share of the reading's rise by which it may wander while the weights hang still."""


def capture(ctx: Context) -> None:
    weights = ctx.bench.weights
    assert weights is not None
    top = len(weights.masses)
    counts = [*range(top), *range(top, -1, -1)]
    names = [f"{PREFIX}{i:04d}" for i in range(1, len(counts) + 1)]
    done = [ctx.captures[name] for name in names if name in ctx.captures]
    if 0 < len(done) < len(names):
        ctx.withdraw(done, "The sweep was interrupted, and friction depends on its order.")
    for i, (name, count) in enumerate(zip(names, counts, strict=True)):
        ctx.show(f"Weights: step {i + 1} of {len(counts)}", i / len(counts))
        seconds = (HOLD if count == top else DWELL)[ctx.setup.plan]
        unloaded = ctx.captures[names[0]] if count else None
        ctx.take(name, partial(_hold, ctx, count, seconds), partial(_check, unloaded))


def _hold(ctx: Context, count: int, seconds: float) -> Capture:
    assert ctx.bench.weights is not None
    load = ctx.bench.weights.stack(count, ctx.setup.local_gravity())
    with ctx.recording(ctx.bench.stream_of("force") or "tip") as recorder:
        recorder.wait(seconds)
        return Capture(recorder.streams(), {"load": load})


def _check(unloaded: Capture | None, held: Capture) -> None:
    stream = held.holding("force")
    raw = stream["force"]
    check_timing(stream, max_lost=0.1)
    rise = abs(level(raw) - level(unloaded.holding("force")["force"])) if unloaded else np.inf
    # A steady load may sit on one step of the converter, but not on the same step as none.
    if np.ptp(raw) != 0 or (rise == 0 and held.info["load"] > 60):
        check_channels(stream, ["force"], max_missing=0.1, rests_low=True)
    if np.ptp(np.nanquantile(raw, [0.05, 0.95])) > SWAY * rise + 12 * noise_level(raw):
        raise BadCapture("The load was not steady. Let the weights come to rest, and let go.")


def _unavailable(bench: Bench, setup: Setup) -> str:
    if bench.weights is not None and len(bench.weights.masses) < LEAST_LOADS:
        return f"The bench lists fewer than {LEAST_LOADS} weights."
    return ""


PROCEDURE = Procedure(
    name="weights",
    title="Force, from dead weights",
    order=30,
    capture=capture,
    analyse=analyse,
    limits=(
        Limit("rms_error", "Force RMS error", 30.0, "N"),
        Limit("worst_error", "Force worst error", 60.0, "N"),
        Limit("hysteresis", "Force hysteresis", 50.0, "N"),
        Limit("creep", "Force creep", 25.0, "N"),
    ),
    needs=("tip", "weights"),
    channels=("force",),
    stands_in_for="force",
    unavailable=_unavailable,
    from_files=from_files,
    as_found=as_found,
    seconds=lambda setup: 240.0,
    advice="Clean the slider and check the 10 N preload. Keep the crutch upright, and lower each "
    "weight gently.",
)
