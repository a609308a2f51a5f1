"""Each method: which channels it needs, and what it makes of them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tiprig.drivers.errors import InputError
from tiprig.drivers.recording import Floats, Recording, axes
from tiprig.procedures.estimators.gait import distance
from tiprig.procedures.estimators.gait.footfall import footfalls
from tiprig.procedures.estimators.gait.load import Load, in_newtons
from tiprig.procedures.estimators.gait.phases import Phases, loaded, resting, three_step
from tiprig.procedures.estimators.orientation import cahrs, contact, pitch
from tiprig.procedures.estimators.orientation.attitude import by_contact, by_vqf
from tiprig.procedures.estimators.result import Indices, Mask
from tiprig.procedures.estimators.rotations import lengths
from tiprig.procedures.estimators.samples import IMU, QUATERNION, Samples, is_calibrated
from tiprig.procedures.estimators.tuning import Tuning


@dataclass
class Trial:
    """One recording, and what several methods need to know of it."""

    samples: Samples
    load: Load | None
    imu: tuple[Floats, Floats] | None
    mag: Floats | None
    lever: float
    foot_radius: float
    tuning: Tuning

    @cached_property
    def phases(self) -> Phases:
        """From the force where it shows a step, else from the IMU."""
        line, load = self.samples.line, self.load
        if self.imu is None:
            return loaded(line, load or Load(np.zeros(len(line)), 1.0, False))
        by_force = None if load is None else three_step(line, *self.imu, load)
        if by_force is not None and by_force.begun.any():
            return by_force
        found = self.by_imu[0]
        if len(found):
            why = "There is no force" if load is None else "The force shows no step"
            self.samples.notes.append(f"{why}, so the stances were found from the IMU.")
        return found

    @cached_property
    def by_imu(self) -> tuple[Phases, float]:
        """The stances that the IMU alone shows, and the lever."""
        return footfalls(self.samples.line, *self.inertial)

    @cached_property
    def rest(self) -> Mask:
        return resting(self.samples.line, *self.inertial)

    @property
    def inertial(self) -> tuple[Floats, Floats]:
        return self.imu or self.samples.imu()


@dataclass
class Solution:
    """A method gives a quaternion, or pitch alone, or neither."""

    method: str
    pitch: Floats | None = None
    quaternion: Floats | None = None
    position: Floats | None = None
    down: Mask | None = None
    gyro_bias: Floats | None = None


def _with_pendulum(trial: Trial, method: str, quaternion: Floats) -> Solution:
    if trial.imu is None or not len(trial.phases):
        return Solution(method, quaternion=quaternion)
    line, (acc, gyr) = trial.samples.line, trial.imu
    down = distance.planted(line, trial.phases, acc) | trial.rest
    gravity = distance.local_gravity(acc, trial.rest)
    reach = trial.lever + trial.foot_radius  # the r of eq. 4.16 runs from the floor
    if trial.tuning.high_pass:
        acc = distance.high_passed(line, quaternion, acc, gravity)
    position = distance.travel(
        line, (acc, gyr), quaternion, down, (gravity, reach, 0.0), distance.new_track()
    )
    return Solution(method, quaternion=quaternion, position=position, down=down)


def _contact(trial: Trial) -> Solution:
    line, (acc, gyr), notes = trial.samples.line, trial.inertial, trial.samples.notes
    if not len(trial.phases):
        notes.append(
            "No ground contact was found, so `contact` fell back to VQF, and gives no distance."
        )
        return _vqf(trial)
    down = contact.grounded(line, trial.phases) | trial.rest
    gravity, doubt = distance.local_gravity(acc, down), contact.doubt_of(line, acc, 1)
    constants = (gravity, trial.lever, trial.foot_radius)
    quaternion, bias = by_contact(
        line, acc, gyr, trial.mag, down, trial.rest, doubt, constants, notes
    )
    position = distance.travel(
        line, (acc, gyr - bias), quaternion, down, constants, distance.new_track(), doubt
    )
    return Solution("contact", None, quaternion, position, down, bias)


def _cahrs(trial: Trial) -> Solution:
    line = trial.samples.line
    if not len(trial.phases):
        trial.samples.notes.append(
            "No stance was found, so CAHRS drifts with the gyroscope. Use --method vqf."
        )
    trusted = cahrs.central(line, trial.phases, trial.tuning.share) | trial.rest
    quaternion = cahrs.cahrs(
        line.step, *trial.inertial, trial.mag, trusted, trial.tuning, cahrs.new_state()
    )
    return _with_pendulum(trial, "cahrs", quaternion)


def _vqf(trial: Trial) -> Solution:
    return _with_pendulum(trial, "vqf", by_vqf(trial.samples.line, *trial.inertial, trial.mag))


def _onboard(trial: Trial) -> Solution:
    quaternion = trial.samples.columns(QUATERNION)
    return _with_pendulum(trial, "onboard", quaternion / lengths(quaternion)[:, None])


def _tilt_channels(recording: Recording) -> tuple[str, ...]:
    usable = is_calibrated(recording, "incl_y") or not recording.has(*axes("acc"))
    return ("incl_y",) if usable else axes("acc")


def _integrated(trial: Trial, stances: tuple[Indices, Floats, Floats] | None) -> Floats:
    samples = trial.samples
    if _tilt_channels(samples.recording) == ("incl_y",):
        tilt = samples.channel("incl_y")
    else:
        samples.notes.append("With no calibrated inclinometer, the accelerometer gave the tilt.")
        tilt = pitch.tilt_of(samples.columns(axes("acc")))
    return pitch.integrated(samples.line, samples.channel("gyr_y"), tilt, stances)


def _pitch(trial: Trial) -> Solution:
    samples, load = trial.samples, trial.load
    force = samples.kept(in_newtons(samples.recording)[0])
    stances = pitch.corrections(samples.line, load, force) if load else None
    if not (stances and len(stances[0])):
        trial.samples.notes.append("The force shows no stance, so nothing corrects the gyroscope.")
    return Solution("pitch", _integrated(trial, stances))


def _gyro(trial: Trial) -> Solution:
    return Solution("gyro", _integrated(trial, None))


def _accel(trial: Trial) -> Solution:
    acc = pitch.smoothed(trial.samples.line, trial.samples.columns(axes("acc")))
    return Solution("accel", pitch.tilt_of(acc))


def _inclinometer(trial: Trial) -> Solution:
    return Solution(
        "inclinometer", pitch.smoothed(trial.samples.line, trial.samples.channel("incl_y"))
    )


SOLVERS: dict[str, Callable[[Trial], Solution]] = {
    "contact": _contact,
    "cahrs": _cahrs,
    "pitch": _pitch,
    "vqf": _vqf,
    "gyro": _gyro,
    "accel": _accel,
    "inclinometer": _inclinometer,
    "onboard": _onboard,
    "force": lambda trial: Solution("force"),
}
METHODS = tuple(SOLVERS)


def check_method(method: str) -> None:
    if method not in METHODS:
        raise InputError(f"No method is named '{method}'. Use one of: {', '.join(METHODS)}.")


def channels_for(method: str, recording: Recording) -> tuple[str, ...]:
    """The channels without which a method cannot run."""
    check_method(method)
    tilt = _tilt_channels(recording)
    return {
        "pitch": ("gyr_y", "force", *tilt),
        "gyro": ("gyr_y", *tilt),
        "accel": axes("acc"),
        "inclinometer": ("incl_y",),
        "onboard": QUATERNION,
        "force": ("force",),
    }.get(method, IMU)
