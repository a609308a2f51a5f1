"""Force from dead weights, for a bench with no plate: up, a long hold at the top, and down."""

from contextlib import suppress
from functools import partial

from tiprig.drivers.bench import Bench
from tiprig.drivers.errors import BadCapture
from tiprig.procedures.calibration.force.plate import zero
from tiprig.procedures.calibration.weights.analysis import analyse, as_found
from tiprig.procedures.calibration.weights.files import from_files
from tiprig.procedures.calibration.weights.holds import LEAST_LOADS, PREFIX, check_hold
from tiprig.procedures.capture import Capture
from tiprig.procedures.context import Context
from tiprig.procedures.procedure import Procedure
from tiprig.procedures.setup import Setup
from tiprig.procedures.verdict import Limit

DWELL, QUICK_DWELL = 2.0, 1.0
"""Seconds at each load."""
HOLD, QUICK_HOLD = 30.0, 12.0
"""Seconds at the greatest load, for creep."""


def capture(ctx: Context) -> None:
    assert ctx.bench.weights is not None
    top = len(ctx.bench.weights.masses)
    dwell, hold = (QUICK_DWELL, QUICK_HOLD) if ctx.setup.plan == "quick" else (DWELL, HOLD)
    sweep = {
        f"{PREFIX}{number:04d}": count
        for number, count in enumerate([*range(top), *range(top, -1, -1)], 1)
    }
    done = [ctx.captures[name] for name in sweep if name in ctx.captures]
    if len(done) == len(sweep):
        return
    ctx.withdraw(done, "The sweep was interrupted, and friction depends on its order.")
    streams = _streams(ctx)
    for i, (name, count) in enumerate(sweep.items()):
        ctx.show(f"Weights: step {i + 1} of {len(sweep)}", i / len(sweep))
        stack = partial(_stack, ctx, streams, count, hold if count == top else dwell)
        ctx.take(name, stack, partial(check_hold, ctx.captures.get(min(sweep))))


def _stack(ctx: Context, streams: list[str], count: int, seconds: float) -> Capture:
    weights = ctx.bench.weights
    assert weights is not None
    facts = {"load": weights.stack(count, ctx.setup.local_gravity())}
    if (hanger := getattr(weights, "hanger", None)) is not None:
        facts["hanger"] = hanger
    with ctx.recording(*streams) as recorder:
        recorder.wait(seconds)
        return Capture(recorder.streams(), facts)


def _streams(ctx: Context) -> list[str]:
    """The tip's; and the plate's, in case the tip stands on one that can witness the weights."""
    streams = ["tip", ctx.bench.stream_of("force") or "tip"]
    if ctx.bench.force_plate is not None and ctx.bench.daq is not None:
        with suppress(BadCapture):
            zero(ctx, patience=0)
            streams.append("force_plate")
    return streams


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
    seconds=lambda setup: 12 * DWELL + HOLD,
    asks=lambda setup: {"weight": 13},
    advice="Take the sweep again. Keep the crutch upright, and lower each weight gently.",
)
