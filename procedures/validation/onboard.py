"""On-board angles, angular rate and global acceleration against markers (Brull 2020, 3)."""

import math

import numpy as np

from tiprig.drivers.account import Item
from tiprig.drivers.errors import BadCapture
from tiprig.drivers.operator import Prompt
from tiprig.drivers.recording import Floats
from tiprig.procedures.context import Context
from tiprig.procedures.estimators.samples import QUATERNION
from tiprig.procedures.procedure import Job, Procedure
from tiprig.procedures.results import Measurement, Plot, Result
from tiprig.procedures.setup import Setup
from tiprig.procedures.uncertainty import rms_measurement
from tiprig.procedures.validation.scoring import display, sensors
from tiprig.procedures.validation.scoring.scores import angle_errors
from tiprig.procedures.validation.truth import captures, rotations
from tiprig.procedures.validation.truth.signals import averaged, known, rms, second_derivative
from tiprig.procedures.validation.truth.track import ANGLES
from tiprig.procedures.validation.truth.trial import UNITS, Trial, match
from tiprig.procedures.verdict import Limit

SECONDS = 30.0
LEAST_TURNING = 3.0
"""Degrees RMS by which each angle must vary."""
UP = np.array([0.0, 0.0, 1.0])
WAVE = Prompt(
    "wave",
    "Hold still for 2 s, tap the floor, and hold still again. Then lift the crutch and swing it "
    "smoothly every way, twisting it too.",
    "cue",
    {"seconds": SECONDS},
)
LIMITS = (
    Limit("roll_rms", "On-board roll, RMS error", 2.0, "deg"),
    Limit("pitch_rms", "On-board pitch, RMS error", 2.0, "deg"),
    Limit("yaw_rms", "On-board yaw, RMS error", 7.0, "deg"),
    Limit("rate_rms", "Angular rate, RMS error", 2.0, "deg/s"),
    *(
        Limit(f"acceleration_{axis}", f"Global acceleration along {axis}, RMS error", 0.5, "m/s^2")
        for axis in "xyz"
    ),
)

Checked = tuple[list[Measurement], list[Plot]]


def capture(context: Context) -> None:
    context.take("wave", lambda: captures.record_with_cameras(context, WAVE), captures.check_tip)


def analyse(job: Job) -> Result:
    wave, setup = job.captures["wave"], job.setup
    trial = match(captures.tip_of(wave, job.calibration, setup), captures.truth_of(wave))
    _check_movement(trial)
    own = rotations.from_quaternions(_quaternions(trial))
    offset = angle_errors(rotations.to_angles(own), trial.truth)[1]
    own = rotations.from_vectors(-offset * UP[None]) @ own
    parts = [_angles(trial, own, setup), _rate(trial, setup), _acceleration(trial, own, setup)]
    measurements = [measurement for found, _ in parts for measurement in found]
    lost = Item("left out", "samples", int(np.sum(~known(own))), "the tip gave no orientation")
    values = {found.name: found.value for found in measurements}
    return Result(
        {**values, "heading_offset": math.degrees(offset), "truth": trial.facts()},
        {**UNITS, "heading_offset": "deg", **{found.name: found.unit for found in measurements}},
        method=(
            "The crutch is waved under the cameras. One constant heading offset is taken out. "
            "Rates and accelerations are averaged over 0.25 s, the tip's and the markers' alike."
        ),
        references=["markers"],
        measurements=measurements,
        plots=[plot for _, drawn in parts for plot in drawn],
        notes=trial.notes(),
        account=[*trial.account(), *([lost] if lost.count else [])],
    )


def _quaternions(trial: Trial) -> Floats:
    rows = np.column_stack([trial.tip[name] for name in QUATERNION])
    usable = np.abs(np.linalg.norm(rows, axis=1) - 1) < 0.02
    if usable.mean() < 0.9:
        raise BadCapture(
            f"{trial.tip.source}: its orientation is missing in {np.sum(~usable)} of {len(rows)} "
            "samples. Check that the tip's filter is running."
        )
    return np.where(usable[:, None], rows, np.nan)


def _check_movement(trial: Trial) -> None:
    truth = trial.truth
    if not truth.complete or truth.foot is None:
        raise BadCapture(
            "The truth lacks an angle or the foot's position. Give three markers, or ref_qw to "
            "ref_qz with ref_x, ref_y and ref_z."
        )
    for name, angle in truth.angles.items():
        if np.degrees(rms(rotations.wrap(angle - rotations.mean_angle(angle)))) < LEAST_TURNING:
            raise BadCapture(f"The crutch hardly moved in {name}. Swing and twist it every way.")


def _angles(trial: Trial, own: Floats, setup: Setup) -> Checked:
    found, truth = rotations.to_angles(own), trial.truth
    errors = angle_errors(found, truth)[0]
    shared = {"markers": math.degrees(setup.standard_uncertainty("markers"))}
    plots = []
    for angle in reversed(ANGLES):
        middle = rotations.mean_angle(truth.angles[angle])
        lines = {"markers": truth.angles[angle], "on board": found[angle]}
        lines = {n: np.degrees(middle + rotations.wrap(a - middle)) for n, a in lines.items()}
        plots += display.against_time(f"On-board {angle}", f"{angle} [deg]", truth.time, lines)
    return [rms_measurement(f"{a}_rms", errors[a], "deg", shared) for a in reversed(ANGLES)], plots


def _rate(trial: Trial, setup: Setup) -> Checked:
    measured, true = np.degrees(sensors.rates(trial))
    errors = np.where(trial.truth.moving[:, None], measured - true, np.nan)
    found = sensors.rate_error("rate_rms", trial, "markers", setup)
    lines = dict(zip("xyz", errors.T, strict=True))
    return [found], display.against_time("Rate error", "error [deg/s]", trial.truth.time, lines)


def _acceleration(trial: Trial, own: Floats, setup: Setup) -> Checked:
    """Gravity is taken out with the on-board angles, so their errors count here too."""
    truth, gravity = trial.truth, setup.local_gravity()
    assert truth.foot is not None
    sensor = truth.foot + setup.lever * truth.rotation[:, :, 2]
    true = averaged(truth.time, second_derivative(truth.time, sensor))
    felt = rotations.to_global(own, trial.tip.vector("acc", "acceleration")) - gravity * UP
    measured = averaged(truth.time, felt)
    errors = (measured - true)[truth.moving & known(measured, true)]
    level = {"markers": gravity * setup.standard_uncertainty("markers")}
    budgets = (level, level, {"gravity": setup.gravity_uncertainty / 2})
    found, plots = [], []
    for index, axis in enumerate("xyz"):
        name = f"acceleration_{axis}"
        found.append(rms_measurement(name, errors[:, index], "m/s^2", budgets[index]))
        lines = {"markers": true[:, index], "tip": measured[:, index]}
        title = f"Global acceleration along {axis}"
        plots += display.against_time(title, "acceleration [m/s^2]", truth.time, lines)
    return found, plots


PROCEDURE = Procedure(
    name="onboard",
    title="On-board angles, rate and acceleration",
    order=80,
    capture=capture,
    analyse=analyse,
    limits=LIMITS,
    needs=("motion",),
    channels=QUATERNION,
    from_files=lambda recordings, setup: captures.paired("wave", recordings),
    seconds=lambda setup: SECONDS,
    asks=lambda setup: {"wave": 1},
    advice=(
        "Let the tip's filter settle for a minute, away from steel. Check that the markers sit "
        "square on the crutch, and the mounting in the bench file."
    ),
)
