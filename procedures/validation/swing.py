"""The servo swings the tip, and its encoder is the truth: validation for a lab with no cameras."""

import math

import numpy as np

from tiprig.drivers.bench import Bench
from tiprig.drivers.errors import BadCapture
from tiprig.drivers.operator import Prompt
from tiprig.drivers.recording import Floats, Recording
from tiprig.procedures.capture import Capture
from tiprig.procedures.context import Context
from tiprig.procedures.estimators.samples import is_calibrated
from tiprig.procedures.procedure import Job, Procedure
from tiprig.procedures.results import Result, Table
from tiprig.procedures.setup import Setup
from tiprig.procedures.uncertainty import rms_measurement
from tiprig.procedures.validation.causes import advice_from
from tiprig.procedures.validation.rezeroing import rezeroed
from tiprig.procedures.validation.scoring import display, sensors
from tiprig.procedures.validation.scoring.comparison import compare
from tiprig.procedures.validation.scoring.scores import Score
from tiprig.procedures.validation.truth import captures, rotations
from tiprig.procedures.validation.truth.signals import averaged, known, resample, rms
from tiprig.procedures.validation.truth.sources import rising
from tiprig.procedures.validation.truth.timing import find_timing
from tiprig.procedures.validation.truth.track import Track
from tiprig.procedures.validation.truth.trial import UNITS, Trial
from tiprig.procedures.verdict import Limit

PROFILE = ((30, 40), (-30, 60), (20, 120), (-35, 200), (35, 90), (-15, 150), (25, 200), (0, 60))
"""Degrees from the start, and degrees a second. No two moves are alike, so only one delay fits."""
REACH = max(abs(angle) for angle, _ in PROFILE)
REST, PAUSE, POLL = 2.0, 1.0, 0.02
CROOKED = math.radians(10.0)
PITCH_AXIS = np.array([0.0, 1.0, 0.0])
MOUNT = Prompt(
    "mount",
    "Fix the tip to the rotor with the crutch's y axis along the shaft. If the base allows, set "
    f"the shaft level and the tip upright. It will swing {REACH}° each way.",
    params={"axis": "y", "level": True},
)
LIMITS = (
    Limit("swing_rms", "RMS error in the angle swung (vqf)", 1.0, "deg"),
    Limit("tilt_rms", "RMS tilt error in the swing (vqf)", 1.0, "deg"),
    *sensors.LIMITS,
)
SCOPE = (
    "A swing has no stance. It tests the gyro about y, the accelerometer, and the estimators that "
    "need no contact (vqf, which contact falls back to, cahrs between stances, and the baselines). "
    "It does not test stance detection, the stance corrections of contact, cahrs and pitch, "
    "distance, or force."
)


def capture(context: Context) -> None:
    def mounted() -> Capture:
        context.arrange(MOUNT)
        return record(context)

    context.take("swing", mounted, captures.check_tip)


def record(context: Context) -> Capture:
    """The swing, from where the rotor stands and back, with no prompt."""
    servo, here = context.bench.servo, 0
    assert servo is not None
    with context.recording(*captures.tip_roles(context), "servo") as recorder:
        recorder.wait(REST, every=POLL)
        for done, (angle, speed) in enumerate(PROFILE):
            context.show("Swinging the tip.", done / len(PROFILE))
            pace = min(math.radians(speed), servo.max_speed)
            context.move(recorder, math.radians(angle - here), pace, every=POLL)
            recorder.wait(PAUSE, every=POLL)
            here = angle
        return Capture(recorder.streams())


def _unavailable(bench: Bench, setup: Setup) -> str:
    if bench.servo is None or bench.servo.manual:
        return "A rotor that is turned by hand has no encoder."
    if bench.servo.max_turns * 360 < REACH:
        return f"The servo may not turn {REACH}° each way."
    return ""


def _match(tip: Recording, encoder: Recording) -> tuple[Trial, Floats, Floats]:
    """The trial, the rotor's axis in the crutch frame, and its angle at each sample."""
    angle = encoder.si("ref_angle", "angle")
    turned = rotations.from_vectors(np.outer(angle, PITCH_AXIS))
    timing = find_timing(tip, Track(encoder.seconds, turned))
    angle = resample(encoder.seconds, angle, timing.truth_time(tip.seconds))
    angle -= angle[np.isfinite(angle)][0]
    axis = _rotor_axis(tip, angle)
    opening = np.isfinite(angle) & ~np.maximum.accumulate(np.abs(angle) > math.radians(0.05))
    if opening.sum() < 0.5 * (tip.rate or 0):
        raise BadCapture("The swing does not begin at rest. Record a second of rest before it.")
    up = np.nanmedian(tip.vector("acc", "acceleration")[opening], axis=0)
    start = rotations.frame(up, np.eye(3)[np.argmin(np.abs(up))]).T
    rotation = start @ rotations.from_vectors(np.outer(angle, axis))
    return Trial(tip, Track(tip.seconds, rotation, kind="encoder"), timing), axis, angle


def _rotor_axis(tip: Recording, angle: Floats) -> Floats:
    rate = averaged(tip.seconds, np.gradient(angle, tip.seconds))
    gyr = averaged(tip.seconds, tip.vector("gyr", "angular rate"))
    both = known(rate, gyr)
    axis = rotations.unit((rate[both] - rate[both].mean()) @ gyr[both])
    if not abs(axis @ PITCH_AXIS) > math.cos(CROOKED):
        raise BadCapture(
            f"The tip swung about an axis {_offset(axis):.0f}° from the crutch's y axis. Mount it "
            "with y along the shaft, and check the mounting in the bench file."
        )
    return axis


def _offset(axis: Floats) -> float:
    return math.degrees(math.acos(min(abs(axis @ PITCH_AXIS), 1.0)))


def _swung(score: Score, axis: Floats, angle: Floats) -> Floats:
    """How far a method says that the rotor has turned since the opening rest."""
    found = score.estimate
    start = np.argmax(np.abs(angle) > math.radians(0.05)) // 2
    if found.quaternion is not None:
        rotation = rotations.from_quaternions(found.quaternion)
        return rotations.to_vectors(rotation[start].T @ rotation) @ axis
    if found.method == "gyro":
        return (found.pitch - found.pitch[start]) * np.sign(axis @ PITCH_AXIS)
    return np.full(len(angle), np.nan)


def analyse(job: Job) -> Result:
    swing, setup = job.captures["swing"], job.setup
    tip = rising(captures.tip_of(swing, job.calibration, setup))
    trial, axis, angle = _match(tip, rising(captures.truth_of(swing, "servo")))
    trial = rezeroed(trial, job)
    # A motor bends the magnetic field, and nothing loads the tip.
    methods = ["vqf", "cahrs", "gyro", "accel", *["inclinometer"] * is_calibrated(tip, "incl_y")]
    scores = compare(trial, setup, methods, magnetometer=False).scores
    swung = {name: np.degrees(_swung(score, axis, angle)) for name, score in scores.items()}
    moving = trial.truth.moving
    errors = {name: np.where(moving, a - np.degrees(angle), np.nan) for name, a in swung.items()}
    figures = {
        name: {
            "swing_rms": rms(errors[name]),
            "pitch_rms": rms(score.errors["pitch"]),
            "tilt_rms": rms(score.errors["tilt"]),
        }
        for name, score in scores.items()
    }
    shared = {"encoder": math.degrees(setup.standard_uncertainty("encoder"))}
    columns = ["method", "angle swung [deg]", "pitch [deg]", "tilt [deg]"]
    rows = [[name, *map(display.cell, each.values())] for name, each in figures.items()]
    lines = {"encoder": np.degrees(angle), **swung}
    result = Result(
        {"methods": figures, "axis_offset": _offset(axis), "truth": trial.facts()},
        UNITS | dict.fromkeys([*figures["vqf"], "axis_offset"], "deg"),
        method=f"The servo swings the tip about y, and its encoder is the truth. {SCOPE}",
        references=["encoder"],
        measurements=[
            rms_measurement("swing_rms", errors["vqf"], "deg", shared),
            rms_measurement("tilt_rms", scores["vqf"].errors["tilt"], "deg", shared),
            *sensors.checks(trial, "encoder", setup),
        ],
        plots=[
            *display.against_time("Swing against the encoder", "angle [deg]", tip.seconds, lines),
            *display.against_time("Error in the angle swung", "error [deg]", tip.seconds, errors),
        ],
        tables=[Table("RMS error of each method", columns, rows)],
        notes=[
            *trial.notes(),
            "The encoder gives only the angle turned. The starting tilt comes from the tip's "
            f"accelerometer, and the rotor's axis from its gyro ({_offset(axis):.2f}° from y), "
            "so a misalignment that they share is not seen.",
        ],
        account=[*trial.account(), *sensors.untested_axes(trial)],
    )
    result.advice = advice_from(trial, result.measurements, LIMITS)
    return result


PROCEDURE = Procedure(
    name="swing",
    title="Estimators against the servo's encoder",
    order=90,
    capture=capture,
    analyse=analyse,
    limits=LIMITS,
    needs=("servo",),
    stands_in_for="estimators",
    optional=True,
    unavailable=_unavailable,
    from_files=lambda recordings, setup: captures.paired("swing", recordings),
    seconds=lambda setup: 16.0,
    asks=lambda setup: {"mount": 1},
    advice="Check that the tip sits tight on the rotor and the base is steady; calibrate again.",
)
