"""How far the shaft leant while it was loaded, by the tip's own accelerometer.

A plate or a weight knows the vertical force, and the load cell that along the shaft. They differ
by the cosine of the lean.
"""

import math

import numpy as np

from tiprig.drivers.errors import InputError
from tiprig.drivers.recording import Floats, Recording
from tiprig.procedures.capture import Capture
from tiprig.procedures.correct import correct
from tiprig.procedures.procedure import Job

BLOCK = 0.25
"""Seconds over which the hand's tremor averages out."""


def lean(capture: Capture, job: Job) -> float:
    """Radians: the lean whose cosine is the mean, weighted by load. NaN with no accelerometer."""
    accel = job.calibration.get("accel")
    key = ("lean", accel and np.asarray(accel["matrix"]).tobytes(), job.setup.mounting)
    if key not in capture.derived:
        try:
            tip = correct(capture.streams["tip"], {"accel": accel} if accel else {})
            capture.derived[key] = _lean(tip, job)
        except (KeyError, InputError):
            capture.derived[key] = math.nan
    return float(capture.derived[key])


def _lean(tip: Recording, job: Job) -> float:
    size = int(np.clip(round(BLOCK * (tip.rate or 1.0)), 1, max(len(tip), 1)))
    forces = _blocks(tip.vector("acc", "acceleration"), size)
    sizes = np.linalg.norm(forces, axis=1)
    usable = np.abs(sizes / 9.8 - 1) < 0.2
    if not usable.any() or usable.mean() < 0.5:
        return math.nan
    up = forces[usable] / sizes[usable, None]
    weights = np.ones(len(up))
    if tip.has("force"):
        reading = _blocks(tip["force"][:, None], size)[usable, 0]
        weights = np.nan_to_num(np.abs(reading - reading[0])) + 1e-12
    shaft = np.array(job.setup.mounting[2], float)
    if not (job.setup.tip_model or "mounting" in tip.info):  # one of the sensor's axes, surely
        shaft = np.eye(3)[np.abs(up.mean(axis=0)).argmax()]
    return math.acos(min(float(np.average(np.abs(up @ shaft), weights=weights)), 1.0))


def _blocks(samples: Floats, size: int) -> Floats:
    return samples[: len(samples) // size * size].reshape(-1, size, samples.shape[1]).mean(axis=1)


def lean_share(captures: list[Capture], job: Job) -> float:
    """The share by which the worst lean makes the force wrong; 0 where none is known."""
    leans = [found for capture in captures if math.isfinite(found := lean(capture, job))]
    return 1 - math.cos(max(leans, default=0.0))
