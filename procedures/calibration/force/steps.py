"""Force: two runs of hand loading on the force plate. One is fitted, and the other verifies."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from tiprig.drivers.errors import BadCapture
from tiprig.drivers.operator import Prompt
from tiprig.drivers.recorder import Recorder
from tiprig.drivers.recording import Recording
from tiprig.procedures.calibration.force.analysis import Part, analyse, as_found, fit_curve
from tiprig.procedures.calibration.force.runs import PREFIX, from_files, paired, streams_of
from tiprig.procedures.capture import Capture
from tiprig.procedures.context import Context
from tiprig.procedures.fits.force.pairs import DEAD_FORCE
from tiprig.procedures.procedure import Procedure
from tiprig.procedures.setup import Setup
from tiprig.procedures.verdict import Limit

PEAK = 500.0
LEAST_PEAK = 400.0
RUN_SECONDS = {"standard": 30.0, "quick": 16.0}
"""The longest that one run lasts."""
ZERO_SECONDS = 0.6
QUICK_LEAST, QUICK_EVERY = 10.0, 2.0
QUICK_TARGET = 1.0
"""Standard uncertainty in N, from noise, of the curve's typical knot."""
DRIFT = 3.0
"""Newtons by which the plate's zero may move in a run, if its own uncertainty is less."""
CLEAR_PLATE = Prompt("clear_plate", "Take everything off the force plate, and keep clear of it.")


def capture(ctx: Context) -> None:
    for number in (1, 2):
        ctx.take(f"{PREFIX}{number:02d}", partial(_run, ctx, number), partial(_check, ctx.setup))


def _run(ctx: Context, number: int) -> Capture:
    """Zero the plate, load it, then see that it still reads zero."""
    plate, seconds = ctx.bench.force_plate, RUN_SECONDS[ctx.setup.plan]
    assert plate is not None
    before = _unloaded(ctx)
    baseline = plate.zero(before)
    text = (
        "Stand the crutch upright on the plate. At the cue, tap it down once, sharply. Then press "
        f"and release, from 0 to {PEAK:.0f} N, varying force and pace, for {seconds:.0f} s."
    )
    params = {"seconds": seconds, "peak": PEAK}
    ctx.ask(Prompt("load", text, params=params | {"ready": True}))
    with ctx.recording("force_plate", ctx.bench.stream_of("force") or "tip") as recorder:
        ctx.ask(Prompt("load", "Now tap once, then press and release.", "cue", params))
        recorder.wait(seconds, _progress(ctx, recorder, number, seconds))
        streams = recorder.streams()
    after = _unloaded(ctx)
    facts = {"zero": baseline, "zero_drift": float(np.mean(after["ref_force"]))}
    return Capture(streams | {"zero_before": before, "zero_after": after}, facts)


def _unloaded(ctx: Context) -> Recording:
    ctx.arrange(CLEAR_PLATE)
    with ctx.recording("force_plate") as recorder:
        recorder.wait(ZERO_SECONDS)
        return recorder.stream("daq")


def _progress(ctx: Context, recorder: Recorder, number: int, seconds: float) -> Callable[[], bool]:
    """Shows the load range covered, and says when a quick run has enough."""
    shown, tried = -math.inf, QUICK_LEAST - QUICK_EVERY

    def enough() -> bool:
        nonlocal shown, tried
        if (elapsed := recorder.elapsed) < shown + 0.5:
            return False
        shown, (low, high) = elapsed, _load_range(recorder.stream("daq"))
        ctx.show(
            f"Run {number} of 2: {low:.0f} to {high:.0f} N so far",
            (number - 1 + min(elapsed / seconds, 1)) / 2,
            max(seconds - elapsed, 0) + (2 - number) * seconds,
            load_range=[low, high],
            load_wanted=[0.0, PEAK],
        )
        if ctx.setup.plan != "quick" or elapsed < tried + QUICK_EVERY or high < 0.9 * PEAK:
            return False
        tried = elapsed
        return _curve_noise(Capture(recorder.streams())) <= QUICK_TARGET

    return enough


def _load_range(daq: Recording) -> tuple[float, float]:
    """Of means over a tenth of a second, so that the tap does not count as a load."""
    size = max(round(daq.info["declared_rate"] / 10), 1)
    force = daq["ref_force"][: len(daq) // size * size].reshape(-1, size).mean(axis=1)
    force = force[np.isfinite(force)]
    return (max(float(force.min()), 0.0), max(float(force.max()), 0.0)) if len(force) else (0, 0)


def _curve_noise(run: Capture) -> float:
    try:
        pairs = paired(run, streams_of(run)[0].unit("force"))
        fit = fit_curve([Part(pairs, pairs.steady)], "best")[0]
    except BadCapture:  # the check of the whole run names the cause
        return math.inf
    return float(np.median(np.sqrt(np.diag(fit.covariance))[: len(fit.knots)]))


def _check(setup: Setup, run: Capture) -> None:
    drift = run.info["zero_drift"]
    if not abs(drift) <= max(DRIFT, setup.standard_uncertainty("force_plate")):
        raise BadCapture(
            f"The force plate drifted: empty, it reads {drift:.1f} N after the run. Check that "
            "nothing touches it, and let it warm up for 5 minutes."
        )
    low, high = _load_range(run.streams["daq"])
    if low > 2 * DEAD_FORCE or high < LEAST_PEAK:
        raise BadCapture(
            f"The load covered only {low:.0f} to {high:.0f} N. Release fully, and press up to "
            f"{PEAK:.0f} N."
        )
    tip, reference = streams_of(run)
    if not paired(run, tip.unit("force")).tapped and tip is not reference:
        raise BadCapture("No tap was found in both recordings. Begin with one sharp tap.")


PROCEDURE = Procedure(
    name="force",
    title="Force",
    order=30,
    capture=capture,
    analyse=analyse,
    limits=(
        Limit("rms_error", "Force RMS error", 12.0, "N"),
        Limit("worst_error", "Force worst error", 55.0, "N"),
        Limit("static_rms_error", "Force RMS error without the friction model", 21.0, "N"),
        Limit("lowest_force", "Force dead zone", 60.0, "N"),
    ),
    needs=("tip", "daq", "force_plate"),
    channels=("force",),
    standard=True,
    from_files=from_files,
    as_found=as_found,
    seconds=lambda setup: 2 * (RUN_SECONDS[setup.plan] + 10),
    advice="Clean the slider and check the 10 N preload, then hold the crutch upright while you "
    "press. If the plate is too coarse to decide, list its calibrated uncertainty.",
)
