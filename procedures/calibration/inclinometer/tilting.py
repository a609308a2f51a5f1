"""One pose of a sweep: setting it against the bench's angle reference, and checking it."""

import math
from functools import partial

import numpy as np

from tiprig.drivers.bench import Bench
from tiprig.drivers.errors import BadCapture
from tiprig.drivers.operator import Prompt
from tiprig.drivers.recording import Recording
from tiprig.drivers.references.protractor import TOWARD
from tiprig.drivers.units import is_kind, si_factor
from tiprig.procedures import rotor
from tiprig.procedures.calibration.inclinometer.rotor import ROTOR
from tiprig.procedures.calibration.inclinometer.sweeps import PREFIX, sweeps
from tiprig.procedures.calibration.inclinometer.zero import sine_seen
from tiprig.procedures.capture import Capture
from tiprig.procedures.context import Context
from tiprig.procedures.correct import correct
from tiprig.procedures.fits.plateaus import level
from tiprig.procedures.fits.tilt.model import TILT_AXES
from tiprig.procedures.holder import mount_prompt
from tiprig.procedures.hum import wander
from tiprig.procedures.quality import check_channels, check_timing

SETTLE = 0.5
ROTOR_SPEED = math.radians(30)
VOLTS_PER_RADIAN = 2.0
"""Nominal, for judging stillness before there is a calibration."""
STILL = math.radians(0.3)
LEAST_STEP = math.radians(1)
RAW_ACCELEROMETER = math.radians(3)
"""How far from the vertical an accelerometer may point before its calibration."""


def pose_name(axis: str, number: int) -> str:
    return f"{PREFIX}{axis}-{number:02d}"


def swept_axes(bench: Bench) -> list[str]:
    return [axis for axis in reversed(TILT_AXES) if bench.stream_of(f"incl_{axis}")]


def reference_role(bench: Bench) -> str:
    if bench.protractor is not None:
        return "protractor"
    if bench.motion is not None:
        return "motion"
    return "servo" if bench.servo is not None and not bench.servo.manual else ""


class Tilter:
    """Takes the poses about one axis, with whichever reference the bench has."""

    def __init__(self, ctx: Context, axis: str, seconds: float) -> None:
        self._seconds, self._angles = seconds, dict[str, float]()
        self._ctx, self._axis, self._channel = ctx, axis, f"incl_{axis}"
        self._role = reference_role(ctx.bench)
        self._streams = {ctx.bench.stream_of(self._channel) or "tip"}
        self._upright: float | None = None
        """The rotor's angle at which the crutch was mounted."""
        self._last: tuple[float, Capture | None] = (math.nan, None)
        """The angle asked for in the last pose, and its capture."""

    def take(self, number: int, angle: float) -> None:
        self._take(pose_name(self._axis, number), angle)

    def _take(self, name: str, angle: float) -> None:
        self._angles[name] = angle
        repeated = any(earlier.name == name for earlier in self._ctx.attempts)

        def make() -> Capture:
            streams, measured = getattr(self, f"_by_{self._role}")(angle)
            facts = {"axis": self._axis, "angle": measured, "reference": self._role}
            return Capture(streams, facts | {"repeated": repeated})

        taken = self._ctx.take(name, make, partial(self._check, angle))
        self._last = (angle, taken)

    def retake_outliers(self) -> None:
        """Once each: a pose that is still off is the tip's own fault."""
        sweep = sweeps([self._ctx.captures[name] for name in self._angles])[self._axis]
        for index, error in sweep.bad_poses().items():
            name = str(sweep.captures[index])
            if not self._ctx.captures[name].info["repeated"]:
                self._ctx.reject(
                    name,
                    f"The pose at {sweep.angles[index]:.1f}° about {self._axis} is "
                    f"{abs(error):.1f}° from what the other poses give: a misread angle, or a "
                    "clamp that slipped.",
                )
                self._take(name, self._angles[name])

    def _record(self, *more: str) -> dict[str, Recording]:
        return self._ctx.record(self._seconds, *self._streams, *more)

    def _by_protractor(self, angle: float) -> tuple[dict[str, Recording], float]:
        assert self._ctx.bench.protractor is not None
        measured = self._ctx.bench.protractor.incline(self._axis, angle)
        return self._record(), measured

    def _by_motion(self, angle: float) -> tuple[dict[str, Recording], float]:
        text = (
            f"Lean the top of the crutch {TOWARD[self._axis, angle > 0]}, to about "
            f"{math.degrees(angle):+.0f}°. Clamp it in view of the cameras."
        )
        params = {"axis": self._axis, "angle": angle}
        self._ctx.ask(Prompt("incline", text, params=params))
        streams = self._record("motion")
        sine = sine_seen(streams["motion"], self._axis)
        if np.isfinite(sine).sum() <= len(sine) / 2:
            raise BadCapture("The markers were hidden in this pose. Clear the cameras' view.")
        return streams, math.asin(np.clip(level(sine), -1, 1))

    def _by_servo(self, angle: float) -> tuple[dict[str, Recording], float]:
        if self._upright is None or self._ctx.bench.desk.standing is None:  # as after a repeat
            self._upright = self._mount()
        rotor.turn_to(self._ctx, self._upright + angle, ROTOR_SPEED, SETTLE)
        streams = self._record("servo")
        turned = level(streams["servo"]["ref_angle"]) - self._upright
        return streams, math.remainder(turned, math.tau)

    def _mount(self) -> float:
        """Have the crutch fixed upright on a level shaft, and return the rotor's angle."""
        remark = "Set the rotor's shaft level, and the tip upright."
        self._ctx.arrange(mount_prompt(self._axis, remark, level=True))
        streams = self._record("tip", "servo")
        if streams["tip"].has("acc_x", "acc_y", "acc_z"):
            self._check_upright(streams["tip"])
        return level(streams["servo"]["ref_angle"])

    def _check_upright(self, tip: Recording) -> None:
        setup, known = self._ctx.setup, self._ctx.calibration
        calibrated = {"accel": known["accel"]} if "accel" in known else {}
        up = np.array(setup.mounting) @ np.nanmean(correct(tip, calibrated).vector("acc"), axis=0)
        lean = math.atan2(math.hypot(up[0], up[1]), up[2])
        allowed = max(6 * setup.standard_uncertainty("fixture"), math.radians(1))
        if lean > allowed + (0 if calibrated else RAW_ACCELEROMETER):
            raise BadCapture(
                f"The crutch leans by {math.degrees(lean):.1f}° on the rotor. Level the shaft, "
                "and set the crutch upright."
            )

    def _check(self, angle: float, pose: Capture) -> None:
        check_pose(pose, self._axis, None if angle == self._last[0] else self._last[1])


def check_pose(pose: Capture, axis: str, last: Capture | None, as_asked: bool = True) -> None:
    """`last` is the pose before, if that was at another angle. `as_asked` is false where the axis
    was only recognised from the accelerometer, and is not the one that the prompt suggested."""
    channel = f"incl_{axis}"
    stream = pose.holding(channel)
    raw, unit = stream[channel], stream.unit(channel)
    check_timing(stream, max_lost=0.1)
    if np.ptp(raw) != 0:  # a quiet pose may sit on a single step of the converter
        check_channels(stream, [channel])
    radians = si_factor(unit, "voltage") / VOLTS_PER_RADIAN if is_kind(unit, "voltage") else 0
    if radians * wander(stream.seconds, raw) > STILL:
        raise BadCapture("The tip moved during the pose. Tighten the clamp, and let go.")
    if last is None:
        return
    change, other = _change(pose, last, axis), "y" if axis == "x" else "x"
    if not (change == 0 or 0 < radians * change < LEAST_STEP):
        return
    if radians * _change(pose, last, other) > 5 * LEAST_STEP:
        by_hand = f", or the tip was not tilted about its {axis} axis, but about the other axis"
        if not as_asked:
            raise BadCapture(
                f"tip.mounting in the bench file seems wrong: by it, the tip turned about {axis}, "
                f"which was not asked for, and 'incl_{other}' moved in place of '{channel}'. If it "
                "is right, the two inclinometer channels are swapped."
            )
        raise BadCapture(
            f"The two inclinometer channels seem swapped in the bench file"
            f"{by_hand * (pose.info['reference'] != ROTOR)}: 'incl_{other}' moved, while "
            f"'{channel}' reads as in the last pose. Check the order of the columns or inputs."
        )
    raise BadCapture(
        f"'{channel}' reads as in the last pose. Either the tip was not tilted about its "
        f"{axis} axis, or the channel is frozen or clipped."
    )


def _change(pose: Capture, last: Capture, axis: str) -> float:
    """NaN where the tip has no such channel."""
    channel = f"incl_{axis}"
    if not any(stream.has(channel) for stream in pose.streams.values()):
        return math.nan
    return abs(level(pose.holding(channel)[channel]) - level(last.holding(channel)[channel]))
