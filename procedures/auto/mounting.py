"""Has the tip mounted, and finds from one turn how it sits on the rotor."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tiprig.drivers.errors import BadCapture, InputError
from tiprig.drivers.operator import Prompt
from tiprig.drivers.recording import Floats, Recording
from tiprig.drivers.units import COUNTS
from tiprig.procedures import holder, rotor
from tiprig.procedures.calibration.accel.by_hand import check_unit
from tiprig.procedures.calibration.gyro.gravity import spin_circle
from tiprig.procedures.calibration.triads import ACCELEROMETER
from tiprig.procedures.capture import Capture
from tiprig.procedures.context import Context
from tiprig.procedures.crosschecks.mounting import ANSWERS, PREFIX, confirmed_axes
from tiprig.procedures.fits.ellipsoid import sphere_centre
from tiprig.procedures.fits.inertial.circle import Circle
from tiprig.procedures.fits.inertial.still import running_mean
from tiprig.procedures.quality import check_channels, check_timing
from tiprig.procedures.setup import Setup

SPEED, REST = math.radians(150), 0.4
STEEPEST, CROOKED, RAW_ERROR = 30.0, 15.0, 10.0
"""Degrees: the shaft from horizontal; the tip's axis from the shaft; and what the bias of an
accelerometer that is not yet calibrated may add to the first."""
SLIP = 0.1
"""The share of the turn by which gravity may fall behind, before calibration."""
UPRIGHT = {"x": np.eye(3)[2], "y": np.eye(3)[2], "z": np.eye(3)[0]}
"""The direction of the crutch that points most nearly up at a roll of zero."""


@dataclass(frozen=True)
class Seat:
    """How the tip sits in one mounting, to a degree or two. Angles are in radians."""

    name: str
    axis: str
    way: int
    """-1 where the axis points into the rotor."""
    tilt: float
    """Of the crutch's +axis above horizontal."""
    upright: float
    """The encoder's angle at a roll of zero."""

    def encoder_at(self, roll: float) -> float:
        return self.upright + self.way * roll

    def up_at(self, roll: float) -> Floats:
        """In the crutch frame, after rolling about its +axis."""
        along, top = holder.square_face(f"+{self.axis}"), UPRIGHT[self.axis]
        across = math.cos(roll) * top - math.sin(roll) * np.cross(along, top)
        return math.cos(self.tilt) * across + math.sin(self.tilt) * along


def mount(ctx: Context, axes: Sequence[str], prompt: Prompt | None = None, way: int = 0) -> Seat:
    """Ask until one of these axes is mounted: either way round, unless `way` is given."""
    others = " or ".join(map(holder.mark_of, axes[1:]))
    remark = f"({others} will do as well.)" if others else ""
    asking = prompt or holder.mount_prompt(axes[0], remark, axes=list(axes))
    names = (f"{PREFIX}{number:02}" for number in itertools.count(1))
    name = next(name for name in names if name not in ctx.captures)

    def make() -> Capture:
        ctx.ask(asking)
        ctx.show("Finding how the tip is mounted")
        return one_turn(ctx)

    def check(turn: Capture) -> None:
        turn.info |= _recognised(turn, ctx.setup) | {"asked": axes[0]}
        _check_wanted(ctx, turn.info["crutch_axis"], axes)
        if way and turn.info["way"] != way:
            raise BadCapture(
                "The tip is the wrong way round in the holder. See where its handle mark points; "
                "if that is as asked, correct tip.mounting in the bench file."
            )

    found = ctx.take(name, make, check).info
    return Seat(name, found["crutch_axis"], found["way"], found["tilt"], found["upright"])


def confirm(ctx: Context, seat: Seat) -> None:
    """After a seat that was not the one suggested, ask whether the rig saw it rightly.

    A wrong `tip.mounting` in the bench file looks just like such a choice.
    """
    known = confirmed_axes(ctx.captures)
    if seat.axis in known or len(known) >= 2 or seat.name not in ctx.captures:
        return
    mark = holder.MARKS["xyz".index(seat.axis) + 3 * (seat.way < 0)]
    text = f"The rig finds the tip's {mark} side facing outward, away from the rotor. Is that so?"
    facts = {"axis": seat.axis, "way": seat.way}

    def ask() -> Capture:
        answer = ctx.ask(Prompt("same_face", text, "yes_no", facts))
        return Capture({}, {"crutch_axis": seat.axis, "way": seat.way, "agreed": bool(answer)})

    ctx.take(f"{ANSWERS}{seat.axis}", ask, lambda answer: None)


def one_turn(ctx: Context) -> Capture:
    speed = min(SPEED, rotor.servo_of(ctx).max_speed)
    rotor.make_room(ctx, math.tau, speed)
    with ctx.recording("tip", "servo") as recorder:
        recorder.wait(REST)
        ctx.move(recorder, math.tau, speed)
        recorder.wait(2 * REST)  # a slow link delivers the end of the turn late
        return Capture(recorder.streams())


def circle_of(turn: Capture) -> Circle:
    tip = turn.streams["tip"]
    check_unit(tip)
    check_channels(tip, ACCELEROMETER.channels)
    check_timing(tip, max_lost=0.2)
    if (circle := spin_circle(turn)) is None:
        if _felt_a_turn(tip):
            raise BadCapture(
                "The rotor's shaft is too far from horizontal: the tip turned, but gravity traced "
                f"no circle. Tilt the base to {STEEPEST:g}° or less, or use --plan standard."
            )
        raise BadCapture(
            "The tip did not turn with the rotor: gravity traced no circle on its accelerometer. "
            f"Check that it is mounted, and that the rotor's shaft is within {STEEPEST:g}° of "
            "horizontal. On a steeper shaft, use --plan standard."
        )
    return circle


def _felt_a_turn(tip: Recording) -> bool:
    try:
        return bool((np.nanstd(tip.vector("gyr", "angular rate"), axis=0) > SPEED / 10).any())
    except InputError:  # no gyroscope, or one in counts
        return False


def _recognised(turn: Capture, setup: Setup) -> dict[str, object]:
    circle, tip = circle_of(turn), turn.streams["tip"]
    samples = tip.vector("acc")
    samples = running_mean(samples[np.isfinite(samples).all(axis=1)], max(len(tip) // 30, 1))
    phase, frame = circle.phase(samples), np.array(setup.mounting)
    turned = (phase[-1] - phase[0]) / math.tau
    if abs(abs(turned) - 1) > SLIP:
        raise BadCapture(
            f"The tip made {abs(turned):.2f} turns while the encoder counted one. "
            + (
                "No slip can add turns, so the servo's gear ratio is wrong."
                if abs(turned) > 1
                else "Tighten the clamp, and check the servo's gear ratio."
            )
        )
    shaft = np.sign(turned) * frame @ circle.normal
    index = int(np.abs(shaft).argmax())
    axis, way = "xyz"[index], int(np.sign(shaft[index]))
    if (off := math.degrees(math.acos(min(abs(shaft[index]), 1.0)))) > CROOKED:
        raise BadCapture(
            f"The tip sits crooked: it turned {off:.0f}° away from its {axis} axis. Seat it "
            "squarely; if it does sit right, correct tip.mounting in the bench file."
        )
    centre = sphere_centre(circle.points)
    radius = float(np.linalg.norm(circle.points - centre, axis=1).mean())
    tilt = math.atan2(way * shaft @ frame @ samples.mean(axis=0), radius)
    if ACCELEROMETER.unit(tip) == COUNTS and np.linalg.norm(centre) > radius:
        tilt = 0.0  # counts with an offset hide it, until they are calibrated
    if abs(math.degrees(tilt)) > STEEPEST + RAW_ERROR:
        raise BadCapture(
            f"The rotor's shaft is about {abs(math.degrees(tilt)):.0f}° from horizontal, and the "
            f"auto plan needs {STEEPEST:g}° or less. Tilt the base, or use --plan standard."
        )
    up = frame @ ((samples[-1] @ circle.plane.T - centre) @ circle.plane)
    roll = math.atan2(-up @ np.cross(np.eye(3)[index], UPRIGHT[axis]), up @ UPRIGHT[axis])
    upright = float(turn.streams["servo"]["ref_angle"][-1]) - way * roll
    return {"crutch_axis": axis, "way": way, "tilt": tilt, "upright": upright}


def _check_wanted(ctx: Context, axis: str, axes: Sequence[str]) -> None:
    if axis not in axes:
        earlier = [c for name, c in ctx.captures.items() if name.startswith(PREFIX)]
        twice = any(capture.info["crutch_axis"] == axis for capture in earlier)
        raise BadCapture(
            f"The tip is mounted on the wrong axis: {axis} "
            f"{'has been mounted already' if twice else 'is not the one that is needed'}. Mount it "
            f"with {' or '.join(map(holder.mark_of, axes))} outward; if it does sit so, correct "
            "tip.mounting in the bench file."
        )
