"""Force from dead weights, for a bench with no plate: up, a long hold at the top, and down."""

from contextlib import suppress
from functools import partial
from typing import Any

from tiprig.drivers.bench import Bench
from tiprig.drivers.errors import BadCapture
from tiprig.procedures.calibration.force.plate import zero
from tiprig.procedures.calibration.force.steps import check_the_plate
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
    if _has_plate(ctx.bench):
        check_the_plate(ctx)
    done = [ctx.captures[name] for name in sweep if name in ctx.captures]
    if len(done) == len(sweep):
        return
    ctx.withdraw(done, "The sweep was interrupted, and friction depends on its order.")
    facts = {}
    if _has_plate(ctx.bench):
        with suppress(BadCapture):  # with weights still on it, it can witness only the steps
            facts["plate_zero"] = zero(ctx, patience=0)[0]
    for i, (name, count) in enumerate(sweep.items()):
        ctx.show(f"Weights: step {i + 1} of {len(sweep)}", i / len(sweep))
        stack = partial(_stack, ctx, count, hold if count == top else dwell, facts)
        ctx.take(name, stack, partial(check_hold, ctx.captures.get(min(sweep))))


def _stack(ctx: Context, count: int, seconds: float, facts: dict[str, Any]) -> Capture:
    weights = ctx.bench.weights
    assert weights is not None
    facts = facts | {"load": weights.stack(count, ctx.setup.local_gravity())}
    if (hanger := getattr(weights, "hanger", None)) is not None:
        facts["hanger"] = hanger
    plate = ["force_plate"] if _has_plate(ctx.bench) else []
    return Capture(ctx.record(seconds, "tip", ctx.bench.stream_of("force") or "tip", *plate), facts)


def _has_plate(bench: Bench) -> bool:
    """If the tip stands on it, it witnesses each weight."""
    return bench.force_plate is not None and bench.daq is not None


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
