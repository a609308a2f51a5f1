"""Inclinometer: a sweep of still poses up and down about each axis, against a reference angle."""

import math
from functools import partial

import numpy as np

from tiprig.drivers.bench import Bench
from tiprig.drivers.errors import BadCapture
from tiprig.drivers.operator import Prompt
from tiprig.drivers.recording import Recording
from tiprig.drivers.references.protractor import TOWARD
from tiprig.drivers.units import is_kind, si_factor
from tiprig.procedures.calibration.inclinometer.analysis import analyse, as_found
from tiprig.procedures.calibration.inclinometer.sweeps import PREFIX, from_files, sweeps
from tiprig.procedures.capture import Capture
from tiprig.procedures.context import Context
from tiprig.procedures.correct import correct
from tiprig.procedures.fits.plateaus import level
from tiprig.procedures.fits.tilt.model import TILT_AXES
from tiprig.procedures.procedure import Procedure
from tiprig.procedures.quality import check_channels, check_timing
from tiprig.procedures.verdict import Limit

SWEEP = (-60, -40, -20, 0, 20, 40, 60, 50, 30, 10, -10, -30, -50)
PUBLISHED_SWEEP = (-45, -30, -15, 0, 15, 30, 45)
DWELL = 1.0
SETTLE = 0.5
ROTOR_SPEED = math.radians(30)
VOLTS_PER_RADIAN = 2.0
"""Nominal, for judging stillness before there is a calibration."""
STILL = math.radians(0.3)
LEAST_STEP = math.radians(1)
RAW_ACCELEROMETER = math.radians(3)
"""How far from the vertical an accelerometer may point before its calibration."""


def capture(ctx: Context) -> None:
    angles = PUBLISHED_SWEEP if ctx.setup.method == "published" else SWEEP
    swept = [axis for axis in reversed(TILT_AXES) if ctx.bench.stream_of(f"incl_{axis}")]
    for done, axis in enumerate(swept):
        poses = {f"{PREFIX}{axis}-{i:02d}": math.radians(a) for i, a in enumerate(angles, 1)}
        tilter = _Tilter(ctx, axis)
        for i, (name, angle) in enumerate(poses.items()):
            fraction = (done + i / len(poses)) / len(swept)
            ctx.show(f"Tilt about {axis}: pose {i + 1} of {len(poses)}", fraction)
            tilter.take(name, angle)
        sweep = sweeps([ctx.captures[name] for name in poses])[axis]
        for index, error in sweep.bad_poses().items():
            name = str(sweep.captures[index])
            if not ctx.captures[name].info["repeated"]:
                ctx.reject(
                    name,
                    f"The pose at {sweep.angles[index]:.1f}° about {axis} is {abs(error):.1f}° "
                    "from what the other poses give: a misread angle, or a clamp that slipped.",
                )
                tilter.take(name, poses[name])
        tilter.finish()


def _reference_role(bench: Bench) -> str:
    if bench.protractor is not None:
        return "protractor"
    if bench.motion is not None:
        return "motion"
    return "servo" if bench.servo is not None and not bench.servo.manual else ""


class _Tilter:
    """Takes the poses about one axis, with whichever reference the bench has."""

    def __init__(self, ctx: Context, axis: str) -> None:
        self._ctx, self._axis, self._channel = ctx, axis, f"incl_{axis}"
        self._role = _reference_role(ctx.bench)
        self._streams = {ctx.bench.stream_of(self._channel) or "tip"}
        self._upright: float | None = None
        """The rotor's angle at which the crutch was mounted."""
        self._repeats = 0
        self._last = (math.nan, math.nan)
        """The angle asked for in the last pose, and the reading there."""

    def take(self, name: str, angle: float) -> None:
        repeated = any(earlier.name == name for earlier in self._ctx.attempts)

        def make() -> Capture:
            streams, measured = getattr(self, f"_by_{self._role}")(angle)
            facts = {"axis": self._axis, "angle": measured, "reference": self._role}
            return Capture(streams, facts | {"repeated": repeated})

        taken = self._ctx.take(name, make, partial(self._check, angle))
        self._last = (angle, level(taken.holding(self._channel)[self._channel]))

    def finish(self) -> None:
        if self._upright is not None:
            self._turn_to(self._upright)

    def _record(self, *more: str) -> dict[str, Recording]:
        with self._ctx.recording(*self._streams, *more) as recorder:
            recorder.wait(DWELL)
            return recorder.streams()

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
        w, x, y, z = (streams["motion"][f"ref_q{part}"] for part in "wxyz")
        sine = 2 * (w * y - x * z) if self._axis == "y" else 2 * (w * x + y * z)
        if np.isfinite(sine).sum() <= len(sine) / 2:
            raise BadCapture("The markers were hidden in this pose. Clear the cameras' view.")
        return streams, math.asin(np.clip(level(sine), -1, 1))

    def _by_servo(self, angle: float) -> tuple[dict[str, Recording], float]:
        # After a repeat was offered the operator may be at the rotor, and must confirm again.
        repeats = sum(bool(attempt.rejected) for attempt in self._ctx.attempts)
        if self._upright is None or repeats != self._repeats:
            self._upright, self._repeats = self._mount(), repeats
        self._turn_to(self._upright + angle)
        streams = self._record("servo")
        return streams, level(streams["servo"]["ref_angle"]) - self._upright

    def _mount(self) -> float:
        """Have the crutch fixed upright on a level shaft, and return the rotor's angle."""
        text = (
            f"Set the rotor's shaft level. Fix the tip to it with its {self._axis} axis along the "
            "shaft and the crutch upright. Stand clear: the rotor will turn."
        )
        self._ctx.arrange(Prompt("mount", text, params={"axis": self._axis, "level": True}))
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

    def _turn_to(self, angle: float) -> None:
        servo = self._ctx.bench.servo
        assert servo is not None
        with self._ctx.recording("servo") as recorder:
            self._ctx.move(recorder, angle - servo.state().angle, min(ROTOR_SPEED, servo.max_speed))
            recorder.wait(SETTLE)

    def _check(self, angle: float, pose: Capture) -> None:
        stream = pose.holding(self._channel)
        raw, unit = stream[self._channel], stream.unit(self._channel)
        check_timing(stream, max_lost=0.1)
        if np.ptp(raw) != 0:  # a quiet pose may sit on a single step of the converter
            check_channels(stream, [self._channel])
        radians = si_factor(unit, "voltage") / VOLTS_PER_RADIAN if is_kind(unit, "voltage") else 0
        if radians * np.ptp(np.nanquantile(raw, [0.1, 0.9])) > STILL:
            raise BadCapture("The tip moved during the pose. Tighten the clamp, and let go.")
        last_angle, last_reading = self._last
        change = abs(level(raw) - last_reading)
        if angle != last_angle and (change == 0 or 0 < radians * change < LEAST_STEP):
            raise BadCapture(
                f"'{self._channel}' reads as in the last pose. Either the tip was not tilted "
                f"about its {self._axis} axis, or the channel is frozen or clipped."
            )


PROCEDURE = Procedure(
    name="inclinometer",
    title="Inclinometer",
    order=40,
    capture=capture,
    analyse=analyse,
    limits=(
        Limit("rms_error", "Inclinometer RMS error", 0.7, "deg"),
        Limit("worst_error", "Inclinometer worst error", 1.4, "deg"),
    ),
    needs=("tip",),
    channels=("incl_y",),
    standard=True,
    unavailable=lambda bench, setup: (
        "" if _reference_role(bench) else "The bench has no protractor, motion capture or encoder."
    ),
    from_files=from_files,
    as_found=as_found,
    seconds=lambda setup: 2 * len(SWEEP) * 10.0,
    advice="Check the inclinometer's 5 V supply and that it is fixed firmly in the tip, and read "
    "the protractor square on.",
)
