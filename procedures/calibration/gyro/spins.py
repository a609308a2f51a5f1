"""Spins on the rotor: taking them at the bench, and checking and measuring each."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from tiprig.drivers.bench import Bench
from tiprig.drivers.errors import BadCapture, InputError
from tiprig.drivers.interfaces import Servo
from tiprig.drivers.operator import Prompt
from tiprig.drivers.recorder import Recorder
from tiprig.drivers.units import COUNTS
from tiprig.procedures.calibration.accel import poses
from tiprig.procedures.calibration.gyro.measuring import measure_spin, spin_circle
from tiprig.procedures.calibration.triads import GYROSCOPE
from tiprig.procedures.capture import Capture
from tiprig.procedures.context import Context
from tiprig.procedures.fits.inertial.turn_marks import TURN
from tiprig.procedures.setup import Setup

QUICK_TARGET = 7e-5
"""Relative standard uncertainty of a gain from the timing of the edges and from noise."""
QUICK_SECONDS = 53.5
"""For all six spins, whatever the target."""
WAYS = {"forward": 1, "back": -1}


@dataclass(frozen=True)
class SpinPlan:
    turns: int
    """To count."""
    speed: float
    rest: float
    """Seconds before and after."""
    extra: float
    """Turns added so that the counted ones lie between edges and clear of the ramps, and to
    leave one over for verification."""

    @property
    def angle(self) -> float:
        return (self.turns + self.extra) * TURN

    @property
    def seconds(self) -> float:
        return self.angle / self.speed + 2 * self.rest + 0.8


def plan_spins(bench: Bench, setup: Setup, density: float = 0.0) -> SpinPlan:
    """A move must end by itself, so a quick spin's length is settled before it starts.

    `density` is the variance, in rad², that the gyroscope's noise adds to an angle in a second.
    """
    servo, clocked = bench.servo, bench.daq if bench.photocell else bench.tip
    assert servo is not None
    assert clocked is not None
    if setup.plan != "quick":
        speed = min(math.radians(100), servo.max_speed)
        return SpinPlan(10, speed, 2.0, 1.5 if servo.manual else 2.3)
    speed = min(math.radians(240), servo.max_speed)
    edge_error = speed / TURN / clocked.rate / math.sqrt(12)
    plan = SpinPlan(2, speed, 0.55, 1.2 if servo.manual else 1.6)
    while (edge_error / plan.turns) ** 2 + density / (2 * plan.turns * TURN * speed) > (
        QUICK_TARGET**2
    ):
        longer = replace(plan, turns=plan.turns + 1)
        if 6 * longer.seconds > QUICK_SECONDS or _no_room(servo, longer):
            break
        plan = longer
    return plan


def _resting_density(ctx: Context) -> float:
    """Of the noisiest axis in this run's poses; 0 with no poses, or in counts."""
    still = [capture for name, capture in ctx.captures.items() if name.startswith(poses.PREFIX)]
    if not still or GYROSCOPE.unit(still[0].streams["tip"]) == COUNTS:
        return 0.0
    densities = [rest.error**2 * rest.seconds for rest in poses.gyro_rests(still, "rad/s")]
    return float(np.median(densities, axis=0).max()) if densities else 0.0


def target_notes(values: Mapping[str, Any]) -> list[str]:
    """Says so if quick spins left a gain well short of their target."""
    parts = (values["budget"][source]["gains"] for source in ("timing", "noise"))
    reached = float(np.max(np.hypot(*parts) / values["gains"]))
    if reached <= 2 * QUICK_TARGET:
        return []
    return [
        f"The quick spins fixed the gains to {reached:.3%} (standard uncertainty), short of their "
        f"target of {QUICK_TARGET:.3%}. The standard plan turns for longer."
    ]


def cannot_spin(bench: Bench, setup: Setup, plan: SpinPlan | None = None) -> str:
    """Why this bench cannot count turns; "" if it can."""
    if bench.servo is None or bench.tip is None:
        return "The bench has no servo."
    if not set(GYROSCOPE.channels) <= set(bench.tip.units):
        return "The tip has no gyroscope."
    if bench.photocell is None and "photocell" not in bench.tip.units:
        return "The bench has no photocell."
    return _no_room(bench.servo, plan or plan_spins(bench, setup))


def _no_room(servo: Servo, plan: SpinPlan) -> str:
    """A motor is wound back first, so it may use the whole range from cap to cap."""
    if plan.angle <= (servo.max_turns * TURN if servo.manual else 2 * servo.max_turns * TURN - 0.2):
        return ""
    return (
        f"A spin takes {plan.angle / TURN:g} turns, more than the servo's cap of "
        f"{servo.max_turns:g} net turns either way allows."
    )


def take_spins(ctx: Context, prefix: str = "spin-") -> None:
    """Each axis forward and back, which cancels the bias and unwinds a cable."""
    plan = plan_spins(ctx.bench, ctx.setup, _resting_density(ctx))
    for axis in "xyz":
        for way, sign in WAYS.items():
            make = partial(record_spin, ctx, axis, sign, plan)
            ctx.take(f"{prefix}{axis}-{way}", make, _check, step="gyro")


def _check(capture: Capture) -> None:
    measure_spin(capture)
    if capture.streams["tip"].has("acc_x") and spin_circle(capture) is None:
        raise BadCapture(
            "Gravity traced no circle on the accelerometer, so the spin's axis cannot be seen. "
            "Tilt the rotor's base by 10° or more."
        )


def record_spin(ctx: Context, axis: str, sign: int, plan: SpinPlan) -> Capture:
    servo = ctx.bench.servo
    assert servo is not None
    text = f"Fix the tip to the rotor with its +{axis} axis along the rotor's, and stand clear."
    ctx.arrange(Prompt("mount", text, params={"axis": axis}))
    _make_room(ctx, servo, sign * plan.angle, plan.speed)
    try:
        return _spin(ctx, servo, axis, sign, plan)
    except InputError:
        if not servo.manual:
            raise
    # With no encoder, the refused move is the only sign that a repeat must unwind first.
    with ctx.recording("servo") as recorder:
        ctx.move(recorder, -sign * plan.angle, plan.speed)
    return _spin(ctx, servo, axis, sign, plan)


def _spin(ctx: Context, servo: Servo, axis: str, sign: int, plan: SpinPlan) -> Capture:
    roles = ["tip", "servo", *(["photocell"] if ctx.bench.photocell else [])]
    with ctx.recording(*roles) as recorder:
        recorder.wait(plan.rest)
        start = recorder.servo_state.angle if recorder.servo_state else math.nan
        label = f"About {axis}, {'forward' if sign > 0 else 'back'}"
        tick = partial(_show, ctx, recorder, plan, start, label)
        ctx.move(recorder, sign * plan.angle, plan.speed, tick, every=plan.rest / 4)
        recorder.wait(plan.rest)
        about = sign * np.array(ctx.setup.mounting)["xyz".index(axis)]
        info = {"about": about.tolist(), "crutch_axis": axis, "turns": plan.turns}
        return Capture(recorder.streams(), info | ({} if servo.manual else {"speed": plan.speed}))


def _make_room(ctx: Context, servo: Servo, angle: float, speed: float) -> None:
    """Wind back first, where the spin would end past the cap on net turns."""
    excess = math.copysign(1, angle) * (servo.state().angle + angle) - servo.max_turns * TURN
    if excess > -0.05:
        with ctx.recording("servo") as recorder:
            ctx.move(recorder, -math.copysign(excess + 0.1, angle), speed)


def _show(ctx: Context, recorder: Recorder, plan: SpinPlan, start: float, label: str) -> None:
    turned = abs(recorder.servo_state.angle - start) if recorder.servo_state else math.nan
    if math.isnan(turned):
        ctx.show(label)
        return
    turns = min(max(int(turned / TURN - plan.extra / 2), 0), plan.turns)
    left = max(plan.angle - turned, 0) / plan.speed
    text = f"{label}: {turns} of {plan.turns} turns"
    ctx.show(text, min(turned / plan.angle, 1), left, turns=turns, turns_wanted=plan.turns)
