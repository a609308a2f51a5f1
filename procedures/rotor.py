"""Moves of the rotor between captures, kept within the servo's cap on net turns."""

import math

from tiprig.drivers.interfaces import Servo
from tiprig.procedures.context import Context

SLACK = 0.1
"""Radians that are kept clear of the cap."""
SETTLE = 0.5
"""Seconds after winding back, so that a late link does not put its end into the next rest."""


def servo_of(ctx: Context) -> Servo:
    assert ctx.bench.servo is not None
    return ctx.bench.servo


def longest_move(servo: Servo) -> float:
    """A motor is wound back first, so it may use the whole range from cap to cap."""
    cap = servo.max_turns * math.tau
    return cap if servo.manual else 2 * (cap - SLACK)


def turn_by(ctx: Context, angle: float, speed: float, settle: float = 0.0) -> None:
    with ctx.recording("servo") as recorder:
        ctx.move(recorder, angle, min(speed, servo_of(ctx).max_speed))
        if settle:
            recorder.wait(settle)


def turn_to(ctx: Context, angle: float, speed: float, settle: float = 0.0) -> None:
    """To where the rotor points as it does at this angle: the short way, if the cap allows."""
    servo = servo_of(ctx)
    here = servo.state().angle
    travel = math.remainder(angle - here, math.tau)
    if abs(here + travel) > servo.max_turns * math.tau >= math.pi:
        travel -= math.copysign(math.tau, here + travel)
    turn_by(ctx, travel, speed, settle)


def make_room(ctx: Context, angle: float, speed: float) -> None:
    """Wind back first, where a move by this angle would end past the cap."""
    servo = servo_of(ctx)
    excess = math.copysign(1, angle) * (servo.state().angle + angle) - servo.max_turns * math.tau
    if excess > -SLACK / 2:
        turn_by(ctx, -math.copysign(excess + SLACK, angle), speed, SETTLE)
