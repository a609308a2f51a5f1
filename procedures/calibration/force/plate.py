"""Watches the force plate, so that nobody need say when it is clear, touched or pressed enough."""

import math
from contextlib import ExitStack
from typing import Any

import numpy as np

from tiprig.drivers.errors import BadCapture
from tiprig.drivers.recording import Floats, Recording
from tiprig.procedures.calibration.force.analysis import Part, fit_curve
from tiprig.procedures.calibration.force.runs import SETTLED, paired, steadied, streams_of
from tiprig.procedures.capture import Capture
from tiprig.procedures.context import Context
from tiprig.procedures.fits.force.pairs import DEAD_FORCE
from tiprig.procedures.setup import Setup

ZERO_SECONDS = 0.6
DRIFT = 3.0
"""Newtons by which the plate's zero may move in a run, if its own uncertainty is less."""
TOUCH = 40.0
"""Newtons at which the pressing has begun."""
PATIENCE_TO_CLEAR, PATIENCE_TO_BEGIN = 30.0, 180.0
"""Seconds after which the rig stops waiting, and offers a repeat."""
LEAD = 3.0
"""Seconds that are kept from before the touch."""
QUICK_LEAST, QUICK_EVERY = 9.0, 2.0
QUICK_TARGET = 1.0
"""Standard uncertainty in N, from noise, of the curve's typical knot."""


def zero(ctx: Context, patience: float = PATIENCE_TO_CLEAR) -> tuple[float, Recording]:
    """Zero the plate as soon as it is seen to be empty. Gives the baseline and its samples."""
    plate, clock = ctx.bench.force_plate, ctx.bench.clock
    assert plate is not None
    end = clock.now() + patience
    while True:
        empty = ctx.record(ZERO_SECONDS, "force_plate")["daq"]
        try:
            return plate.zero(empty), empty
        except BadCapture as doubt:
            if clock.now() >= end:
                raise
            ctx.show(str(doubt), clear_plate=True)


class Plate:
    """One recording, from an empty plate, through a load, to an empty plate again."""

    def __init__(self, ctx: Context, with_tip: bool = False) -> None:
        self._ctx, self._stack = ctx, ExitStack()
        self._tip = [ctx.bench.stream_of("force") or "tip"] if with_tip else []
        self._facts: dict[str, Any] = {}
        self._began = -math.inf
        """When the load came, on the bench's clock."""

    def __enter__(self) -> "Plate":
        ctx = self._ctx
        assert ctx.bench.force_plate is not None
        baseline, self._empty = zero(ctx)
        self._facts = {"zero": baseline, "plate": ctx.bench.force_plate.identity()}
        # The accelerometer comes too, wherever the force is wired: it sees the shaft lean.
        roles = ["force_plate", *self._tip, *(["tip"] if self._tip else [])]
        self._recorder = self._stack.enter_context(ctx.recording(*roles))
        return self

    def __exit__(self, *failure: Any) -> None:
        self._stack.__exit__(*failure)

    def _latest(self, seconds: float) -> Floats:
        daq = self._recorder.stream("daq")
        return daq["ref_force"][-round(seconds * daq.info["declared_rate"]) :]

    def read(self, seconds: float) -> float:
        """The mean of a load that lies still."""
        self._began = self._ctx.bench.clock.now()
        self._recorder.wait(seconds)
        force = self._latest(seconds)
        tenths = [part.mean() for part in np.array_split(force, round(10 * seconds))]
        if not np.ptp(tenths) <= max(DRIFT, 0.01 * abs(force.mean())):
            raise BadCapture("The check mass did not lie still. Let go of it, and stand clear.")
        return float(force.mean())

    def wait_for_touch(self) -> None:
        bench, asked = self._ctx.bench, self._recorder.elapsed
        touched = self._recorder.wait(
            PATIENCE_TO_BEGIN, lambda: bool(np.any(self._latest(1.5) > TOUCH))
        )
        bench.desk.waited += self._recorder.elapsed - asked
        self._began = bench.clock.now()
        if not touched:
            raise BadCapture(
                f"The plate felt no load in {PATIENCE_TO_BEGIN / 60:g} minutes. If you did press, "
                "check its cable, and its scale and sign in the bench file."
            )

    def follow_pressing(self, half: float, peak: float) -> None:
        """Show the load range covered, through two halves of at most `half` seconds."""
        ctx, recorder = self._ctx, self._recorder
        start, shown, tried = recorder.elapsed, -math.inf, QUICK_LEAST - QUICK_EVERY
        fitting = True

        def enough() -> bool:
            nonlocal shown, tried
            if (elapsed := recorder.elapsed - start) < shown + 0.5:
                return False
            shown, (low, high) = elapsed, _load_range(recorder.stream("daq"))
            ctx.show(
                f"Press and release: {low:.0f} to {high:.0f} N so far",
                min(elapsed / (2 * half), 1),
                max(2 * half - elapsed, 0),
                load_range=[low, high],
                load_wanted=[0.0, peak],
            )
            due = fitting and ctx.setup.plan == "quick" and elapsed >= tried + QUICK_EVERY
            if not due or high < 0.9 * peak:
                return False
            tried = elapsed
            return _curve_noise(Capture(self._streams())) <= QUICK_TARGET

        recorder.wait(half, enough)
        half, fitting = recorder.elapsed - start, False
        self._facts["second_half"] = float(recorder.stream(self._tip[0]).seconds[-1])
        recorder.wait(half, enough)

    def wait_until_clear(self, request: str) -> None:
        """A plate that never comes back to zero is left for the capture's check to name."""
        allowed, asked = _allowed_drift(self._ctx.setup), self._recorder.elapsed

        def clear() -> bool:
            force = self._latest(ZERO_SECONDS)
            self._facts["zero_drift"] = float(force.mean())
            halves = [abs(part.mean()) for part in np.array_split(force, 6)]
            return bool(max(halves) <= allowed and np.ptp(halves) <= DRIFT / 3)

        self._ctx.show(request, clear_plate=True)
        self._recorder.wait(PATIENCE_TO_CLEAR, clear)
        self._ctx.bench.desk.waited += max(self._recorder.elapsed - asked - ZERO_SECONDS, 0)
        self._ctx.show("")

    def _streams(self) -> dict[str, Recording]:
        streams = self._recorder.streams()
        self._facts["lowest"] = float(steadied(streams["daq"], SETTLED).min(initial=0.0))
        return {role: _since(stream, self._began - LEAD) for role, stream in streams.items()}

    def weighed(self, mass: float, loaded: float) -> Capture:
        after = self._facts["zero_drift"]
        if abs(loaded) <= DRIFT:
            raise BadCapture("The plate did not feel the check mass. Put it on; check the cable.")
        if not abs(after) < abs(loaded) / 4:
            raise BadCapture("The check mass was not taken off the plate when that was asked.")
        _check_drift(self._ctx.setup, after)
        return Capture(self._streams(), self._facts | {"mass": mass, "reading": loaded - after})

    def pressed(self) -> Capture:
        return Capture(self._streams() | {"zero_before": self._empty}, self._facts)


def _since(stream: Recording, moment: float) -> Recording:
    """Without the wait for the operator, during which the tip may have been handled."""
    late = moment - stream.info["host_start"]
    if late <= 0 or not len(stream):
        return stream
    kept = stream.rows(stream.seconds >= stream.seconds[0] + late)
    kept.info |= {"host_start": moment, "host_seconds": stream.info["host_seconds"] - late}
    kept.info.pop("lost_samples", None)  # those that are left show as gaps in time
    return kept


def _load_range(daq: Recording) -> tuple[float, float]:
    force = steadied(daq)
    return (max(float(force.min()), 0.0), max(float(force.max()), 0.0)) if len(force) else (0, 0)


def _curve_noise(run: Capture) -> float:
    try:
        (pairs,) = paired(run, streams_of(run)[0].unit("force"))
        fit = fit_curve([Part(pairs, pairs.steady)], "best")[0]
    except BadCapture:  # the check of the whole run names the cause
        return math.inf
    return float(np.median(np.sqrt(np.diag(fit.covariance))[: len(fit.knots)]))


def _allowed_drift(setup: Setup) -> float:
    return max(DRIFT, setup.standard_uncertainty("force_plate"))


def _check_drift(setup: Setup, drift: float) -> None:
    if not abs(drift) <= _allowed_drift(setup):
        raise BadCapture(
            f"The force plate drifted, or was not left empty: it reads {drift:.1f} N after the "
            "load. Check that nothing touches it, and let it warm up for 5 minutes."
        )


def check_pressing(setup: Setup, peak: float, run: Capture) -> None:
    _check_drift(setup, run.info["zero_drift"])
    _check_range(*_load_range(run.streams["daq"]), peak)
    tip, reference = streams_of(run)
    halves = paired(run, tip.unit("force"))
    if not halves[0].tapped and tip is not reference:
        raise BadCapture("No tap was found in both recordings. Begin with one sharp tap.")
    for half in halves:
        _check_range(half.force[half.steady].min(), half.force[half.steady].max(), peak)


def _check_range(low: float, high: float, peak: float) -> None:
    if low > 2 * DEAD_FORCE or high < 0.8 * peak:
        raise BadCapture(
            f"The load covered only {max(low, 0):.0f} to {high:.0f} N. Release fully, and press "
            f"up to {peak:.0f} N, again and again until you are told to stop."
        )
