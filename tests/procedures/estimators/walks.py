"""Simulated walks as a tip with its true coefficients reports them, and their scores."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.transform import Rotation

from tiprig.drivers.recording import Recording, axes
from tiprig.drivers.sim.gait import SCENARIOS, Walk, walk
from tiprig.drivers.sim.gait.foot import Foot
from tiprig.drivers.sim.world.kinematics import Kinematics
from tiprig.drivers.sim.world.tip import SimulatedTip
from tiprig.offline.validate.simulated_walks import true_calibration
from tiprig.procedures.correct import correct
from tiprig.procedures.estimators import estimate, in_crutch_frame

GRAVITY, LEVER, RADIUS = 9.804, 0.1, 0.02
FREE = Foot(sticking=0)
"""A foot whose load cell does not stick."""
WALKING = [name for name in SCENARIOS if name != "dragging"]
STRAIGHT = ["corridor", "handle-0", "handle-45", "handle-90", *(f"patient-{n}" for n in "1234")]


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


def imu_recording(time, acc, gyr, mag=None):
    channels, units = {}, {}
    for prefix, values, unit in (("acc", acc, "m/s^2"), ("gyr", gyr, "rad/s"), ("mag", mag, "uT")):
        if values is not None:
            channels |= dict(zip(axes(prefix), np.array(values.T, order="C"), strict=True))
            units |= dict.fromkeys(axes(prefix), unit)
    return Recording(time, channels, units)


def sensed(motion, seed=0, rate=100, time=None):
    """Noise, quantisation, drift and friction remain. 50 Hz is tip v2, whose force lags."""
    tip = SimulatedTip(seed, "v2" if rate == 50 else "v1", rate=rate, gravity=GRAVITY)
    time = np.arange(0, motion.duration, 1 / rate) if time is None else time
    state = motion.sample(time)
    return in_crutch_frame(
        correct(tip.sense(time, state), true_calibration(tip)), tip.mounting
    ), state


@dataclass
class Case:
    walk: Walk
    recording: Recording
    state: Kinematics

    def estimate(self, method="contact", without=(), **options):
        recording = self.recording.rows(slice(None))
        for name in without:
            del recording.channels[name]
        return estimate(recording, method, **{"foot_radius": RADIUS, **options})

    @property
    def walking(self):
        time = self.recording.time
        return (time >= self.walk.start) & (time <= self.walk.cycles.terminal[-1])

    @property
    def angles(self):
        """True yaw, pitch and roll in degrees."""
        return Rotation.from_matrix(self.state.rotation).as_euler("ZYX", degrees=True).T

    def errors(self, found):
        """RMS of pitch and of roll while walking, in degrees."""
        errors = np.degrees([found.pitch, found.roll]) - self.angles[1:]
        return [rms(error[self.walking]) for error in errors]

    def inclination(self, quaternion):
        """RMS angle between the true and the estimated vertical while walking, in degrees."""
        up = Rotation.from_quat(quaternion, scalar_first=True).as_matrix()[:, 2]
        sines = np.linalg.norm(np.cross(up, self.state.rotation[:, 2]), axis=1)
        return rms(np.degrees(np.arcsin(sines[self.walking])))

    def distance_error(self, found):
        return 100 * abs(found.distance / self.walk.distance - 1)

    def vectors(self, *prefixes):
        return [np.column_stack([self.recording[n] for n in axes(p)]) for p in prefixes]


def case(scenario="out-and-back", seed=0, rate=100, seconds=None, time=None, foot=None):
    if foot is not None:
        scenario = replace(SCENARIOS[scenario], gait=replace(SCENARIOS[scenario].gait, foot=foot))
    motion = walk(scenario, seed, GRAVITY, LEVER, RADIUS, seconds)
    return Case(motion, *sensed(motion, seed, rate, time))
