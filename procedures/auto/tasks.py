"""The captures that the servo makes in one mounting, each from its move to its check."""

import math
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from tiprig.drivers.errors import BadCapture
from tiprig.drivers.interfaces import Servo
from tiprig.procedures import rotor
from tiprig.procedures.auto import mounting
from tiprig.procedures.auto.mounting import Seat
from tiprig.procedures.calibration.accel import by_hand
from tiprig.procedures.calibration.accel.analysis import SPIN_FILES
from tiprig.procedures.calibration.accel.poses import PREFIX
from tiprig.procedures.calibration.gyro import spins
from tiprig.procedures.calibration.gyro.spins import SpinPlan
from tiprig.procedures.calibration.gyro.steps import spin_prefix
from tiprig.procedures.calibration.inclinometer import tilting
from tiprig.procedures.calibration.inclinometer.rotor import ROTOR
from tiprig.procedures.capture import Capture
from tiprig.procedures.context import Context
from tiprig.procedures.fits.plateaus import level
from tiprig.procedures.fits.triad import angle_between
from tiprig.procedures.validation import swing
from tiprig.procedures.validation.truth.captures import check_tip

SPEED = math.radians(120)
SETTLE = 0.3
"""Seconds between the end of a move and a still pose."""
ASTRAY = math.radians(25)
STEEPEST_ROLL = math.radians(63)
FEWEST_TURNS = 2


@dataclass(frozen=True)
class Task:
    name: str
    step: str
    make: Callable[[Seat], Capture]
    check: Callable[[Capture], object]
    whole: str = ""
    """Tasks that share this name must all be done in one mounting, with no fault between them."""


def any_left(ctx: Context, tasks: Iterable[Task]) -> bool:
    done = ctx.captures
    return any(task.name not in done for task in tasks)


def perform(ctx: Context, seat: Seat, work: Iterable[Task]) -> None:
    """Do what is left. It ends early once the operator has been called to the rotor."""
    tasks, done = list(work), ctx.captures
    broken = {task.whole for task in tasks if task.whole and task.name not in done}
    begun = [done[task.name] for task in tasks if task.whole in broken and task.name in done]
    ctx.withdraw(begun, "Its series was interrupted, and must all come from one mounting.")
    for task in tasks:
        while task.name not in ctx.captures:
            if not ctx.bench.desk.hands_clear:
                return
            ctx.attempt(task.name, partial(task.make, seat), task.check, task.step, not task.whole)


def poses(
    ctx: Context,
    axis: str,
    seconds: Mapping[float, float],
    verifying: Collection[float],
    step: str,
    before: int | None = None,
) -> Iterator[Task]:
    """`seconds` is by degrees of roll. They are numbered after `before`, or the earlier axes'."""

    def hold(number: int, roll: float, seat: Seat) -> Capture:
        done = [c.info["up"] for name, c in ctx.captures.items() if name.startswith(PREFIX)]
        ahead = [seat.up_at(math.radians(r)).tolist() for r in sorted(seconds)[number - 1 :]]
        text = f"About {axis}: still pose {number} of {len(seconds)}"
        ctx.show(text, (number - 1) / len(seconds), poses_done=done, poses_missing=ahead)
        rotor.turn_to(ctx, seat.encoder_at(math.radians(roll)), SPEED, SETTLE)
        facts = {"up": ahead[0], "verifies": roll in verifying, "crutch_axis": axis}
        return Capture(ctx.record(seconds[roll], "tip"), facts)

    def check(pose: Capture) -> None:
        by_hand.check_held(pose)
        off = angle_between(by_hand.direction(pose, ctx.setup), np.array(pose.info["up"]))
        if off > ASTRAY:
            raise BadCapture(
                f"The tip lies {math.degrees(off):.0f}° from where the rotor put it. Tighten the "
                "clamp, and check that the tip that is connected is the one on the rotor."
            )

    before = "xyz".index(axis) * len(seconds) if before is None else before
    for number, roll in enumerate(sorted(seconds), 1):
        yield Task(f"{PREFIX}{before + number:02}", step, partial(hold, number, roll), check)


def fitted_to(servo: Servo, plans: Mapping[str, SpinPlan]) -> dict[str, SpinPlan]:
    """All slowed alike for a slow servo; and each as several shorter ones, under a tight cap."""
    slowed = min(servo.max_speed / max(plan.speed for plan in plans.values()), 1.0)
    fitted: dict[str, SpinPlan] = {}
    for label, plan in plans.items():
        room = max(math.floor(rotor.longest_move(servo) / math.tau - plan.extra), FEWEST_TURNS)
        count = math.ceil(plan.turns / room)
        short = replace(plan, turns=math.ceil(plan.turns / count), speed=slowed * plan.speed)
        fitted |= {label + (f"-{n + 1}" if n else ""): short for n in range(count)}
    return fitted


def counted_turns(ctx: Context, axis: str, plans: Mapping[str, SpinPlan]) -> Iterator[Task]:
    def spin(sign: int, plan: SpinPlan, seat: Seat) -> Capture:
        return spins.spin(ctx, axis, sign, plan, seat.way)

    for label, plan in fitted_to(rotor.servo_of(ctx), plans).items():
        for way, sign in spins.WAYS.items():
            name = f"{spin_prefix(ctx)}{axis}-{way}-{label}"
            yield Task(name, "gyro", partial(spin, sign, plan), spins.check)


def aligning_turn(ctx: Context, axis: str, step: str) -> Task:
    """Shows the accelerometer this axis, in a run with no counted turns."""

    def turn(seat: Seat) -> Capture:
        return replace(mounting.one_turn(ctx), info={"crutch_axis": axis})

    return Task(f"{SPIN_FILES}{axis}", step, turn, mounting.circle_of)


def sweep(ctx: Context, axis: str, angles: Sequence[float], seconds: float) -> Iterator[Task]:
    channel = f"incl_{axis}"

    def hold(number: int, seat: Seat) -> Capture:
        ctx.show(f"About {axis}: tilt {number} of {len(angles)}", (number - 1) / len(angles))
        # On a tilted shaft the crutch must roll further to lean as far.
        sine = math.sin(math.radians(angles[number - 1])) / math.cos(seat.tilt)
        widest = max(abs(math.sin(math.radians(angle))) for angle in angles) / math.cos(seat.tilt)
        roll = math.asin(sine * min(math.sin(STEEPEST_ROLL) / widest, 1.0))
        rotor.turn_to(ctx, seat.encoder_at(roll), SPEED, SETTLE)
        streams = ctx.record(seconds, "tip", "servo", ctx.bench.stream_of(channel) or "tip")
        facts = {"axis": axis, "reference": ROTOR, "angle": level(streams["servo"]["ref_angle"])}
        return Capture(streams, facts | {"way": seat.way, "mounting": seat.name})

    def check(number: int, pose: Capture) -> None:
        last = ctx.captures.get(tilting.pose_name(axis, number - 1))
        seat = ctx.captures[pose.info["mounting"]].info
        tilting.check_pose(pose, axis, last, as_asked=seat["asked"] == seat["crutch_axis"])
        by_hand.check_held(pose)

    for number in range(1, len(angles) + 1):
        name = tilting.pose_name(axis, number)
        yield Task(name, "inclinometer", partial(hold, number), partial(check, number), "sweep")


def swinging(ctx: Context) -> Task:
    def make(seat: Seat) -> Capture:
        upright = math.remainder(seat.encoder_at(0.0), math.tau)  # unwound, so clear of the cap
        rotor.turn_by(ctx, upright - rotor.servo_of(ctx).state().angle, SPEED, SETTLE)
        return swing.record(ctx)

    return Task("swing", swing.PROCEDURE.step, make, check_tip)
