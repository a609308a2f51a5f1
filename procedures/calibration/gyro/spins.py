"""Spins on the rotor: taking them at the bench, and checking and measuring each."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from tiprig.drivers.bench import Bench
from tiprig.drivers.errors import BadCapture, InputError
from tiprig.drivers.recorder import Recorder
from tiprig.drivers.units import COUNTS
from tiprig.procedures import rotor
from tiprig.procedures.calibration.accel import poses
from tiprig.procedures.calibration.gyro.gravity import spin_circle
from tiprig.procedures.calibration.gyro.measuring import measure_spin
from tiprig.procedures.calibration.triads import GYROSCOPE
from tiprig.procedures.capture import Capture
from tiprig.procedures.context import Context
from tiprig.procedures.fits.inertial.turn_marks import TURN
from tiprig.procedures.holder import mount_prompt
from tiprig.procedures.setup import Setup

QUICK_TARGET = 7e-5
"""Relative standard uncertainty of a gain from the timing of the edges and from noise."""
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


def lengthened(plan: SpinPlan, bench: Bench, density: float, seconds: float) -> SpinPlan:
    """With the turns that `QUICK_TARGET` needs, as far as `seconds` and the cap on turns allow.

    A move must end by itself, so a spin's length is settled before it starts. `density` is the
    variance, in rad², that the gyroscope's noise adds to an angle in a second.
    """
    servo, clocked = bench.servo, bench.daq if bench.photocell else bench.tip
    assert servo is not None
    assert clocked is not None
    edge_error = plan.speed / TURN / clocked.rate / math.sqrt(12)
    while (edge_error / plan.turns) ** 2 + density / (2 * plan.turns * TURN * plan.speed) > (
        QUICK_TARGET**2
    ):
        longer = replace(plan, turns=plan.turns + 1)
        if longer.seconds > seconds or longer.angle > rotor.longest_move(servo):
            break
        plan = longer
    return plan


def resting_density(ctx: Context) -> float:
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


def cannot_count(bench: Bench) -> str:
    """Why this bench cannot count the gyroscope's turns; "" if it can."""
    if bench.servo is None or bench.tip is None:
        return "The bench has no servo."
    if not set(GYROSCOPE.channels) <= set(bench.tip.units):
        return "The tip has no gyroscope."
    if bench.photocell is None and "photocell" not in bench.tip.units:
        return "The bench has no photocell."
    return ""


def cannot_spin(bench: Bench, setup: Setup, plan: SpinPlan) -> str:
    """Why this bench cannot make this spin; "" if it can."""
    if bench.servo is not None and plan.angle > rotor.longest_move(bench.servo):
        return cannot_count(bench) or (
            f"A spin takes {plan.angle / TURN:g} turns, more than the servo's cap of "
            f"{bench.servo.max_turns:g} net turns either way allows."
        )
    return cannot_count(bench)


def take(ctx: Context, name: str, axis: str, sign: int, plan: SpinPlan) -> None:
    ctx.take(name, partial(record_spin, ctx, axis, sign, plan), check, step="gyro")


def check(capture: Capture) -> None:
    if "daq" in capture.streams and not capture.streams["daq"].info.get("edges", True):
        raise BadCapture(
            "The photocell gave no edge at all. Check that it is on the DAQ input that the bench "
            "file lists, that it has power, and that the flag cuts the beam."
        )
    measure_spin(capture)
    if capture.streams["tip"].has("acc_x") and spin_circle(capture) is None:
        raise BadCapture(
            "Gravity traced no circle on the accelerometer, so the spin's axis cannot be seen. "
            "Tilt the rotor's shaft to 80° from horizontal, or less."
        )


def record_spin(ctx: Context, axis: str, sign: int, plan: SpinPlan) -> Capture:
    """Have the tip mounted, and spin it about this axis of the crutch."""
    ctx.arrange(mount_prompt(axis))
    try:
        return spin(ctx, axis, sign, plan)
    except InputError:
        if not rotor.servo_of(ctx).manual:
            raise
    # With no encoder, the refused move is the only sign that a repeat must unwind first.
    rotor.turn_by(ctx, -sign * plan.angle, plan.speed)
    return spin(ctx, axis, sign, plan)


def spin(ctx: Context, axis: str, sign: int, plan: SpinPlan, way: int = 1) -> Capture:
    """Spin a mounted tip. `way` is -1 where its axis points into the rotor."""
    servo = rotor.servo_of(ctx)
    rotor.make_room(ctx, way * sign * plan.angle, plan.speed)
    roles = ["tip", "servo", *(["photocell"] if ctx.bench.photocell else [])]
    with ctx.recording(*roles) as recorder:
        recorder.wait(plan.rest)
        start = recorder.servo_state.angle if recorder.servo_state else math.nan
        label = f"About {axis}, {'forward' if sign > 0 else 'back'}"
        tick = partial(_show, ctx, recorder, plan, start, label)
        ctx.move(recorder, way * sign * plan.angle, plan.speed, tick)
        recorder.wait(plan.rest)
        about = sign * np.array(ctx.setup.mounting)["xyz".index(axis)]
        info = {"about": about.tolist(), "crutch_axis": axis, "turns": plan.turns}
        return Capture(recorder.streams(), info | ({} if servo.manual else {"speed": plan.speed}))


def _show(ctx: Context, recorder: Recorder, plan: SpinPlan, start: float, label: str) -> None:
    turned = abs(recorder.servo_state.angle - start) if recorder.servo_state else math.nan
    if math.isnan(turned):
        ctx.show(label)
        return
    turns = min(max(int(turned / TURN - plan.extra / 2), 0), plan.turns)
    left = max(plan.angle - turned, 0) / plan.speed
    text = f"{label}: {turns} of {plan.turns} turns"
    ctx.show(text, min(turned / plan.angle, 1), left, turns=turns, turns_wanted=plan.turns)
