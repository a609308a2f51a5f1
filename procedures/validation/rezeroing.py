"""A tip's biases move when it is switched off and on, so they are taken again at rest.

Only as much is taken as a good part can move. Anything more stays in, and is scored.
"""

import math
from dataclasses import replace

import numpy as np

from tiprig.drivers.account import Item, enter
from tiprig.drivers.recording import Floats, Recording, axes
from tiprig.procedures import in_use
from tiprig.procedures.crosschecks.bias_steps import find_jumps
from tiprig.procedures.crosschecks.rests import rests_of
from tiprig.procedures.procedure import Job
from tiprig.procedures.validation.scoring.sensors import GRAVITY_LIMIT, rests
from tiprig.procedures.validation.truth.trial import Trial

RARE = 2.0
"""Times the 95% bound on a bias's change that hardly any good part exceeds."""


def rezeroed(trial: Trial, job: Job) -> Trial:
    """The gyro's bias from the first rest; the accelerometer's only after a proven restart."""
    still = rests(trial) if trial.truth.complete else []
    if not still:
        return trial
    tip = trial.tip.rows(slice(None))
    bias = np.nanmean(tip.vector("gyr", "angular rate")[still[0]], axis=0)
    if np.abs(bias).max() <= RARE * _change("gyro", job):
        what = f"the gyroscope's bias, by {math.degrees(np.linalg.norm(bias)):.2f} deg/s"
        _subtract(tip, "gyr", "angular rate", bias, "rad/s")
        enter(tip, Item("changed", what, why="it was taken again in the first rest, as in use"))
    bias = _accelerometer(tip, still, job)
    if 0 < (size := float(np.linalg.norm(bias))) <= RARE * _change("accel", job):
        why = "the tip was restarted after its poses, so the size of gravity set the bias again"
        _subtract(tip, "acc", "acceleration", bias, "m/s^2")
        enter(tip, Item("changed", f"the accelerometer's bias, by {size:.3f} m/s²", why=why))
    return replace(trial, tip=tip)


def _change(sensor: str, job: Job) -> float:
    return job.setup.in_use.get(f"{sensor}_bias_change", in_use.DEFAULTS[sensor].bias_change)


def _subtract(tip: Recording, prefix: str, kind: str, bias: Floats, unit: str) -> None:
    tip.channels.update(zip(axes(prefix), (tip.vector(prefix, kind) - bias).T, strict=True))
    tip.units.update(dict.fromkeys(axes(prefix), unit))


def _accelerometer(tip: Recording, still: list[slice], job: Job) -> Floats:
    """The least change of bias that mends the size of gravity. It leaves the tilt to be judged."""
    acc = tip.vector("acc", "acceleration")
    felt = np.array([np.nanmean(acc[rest], axis=0) for rest in still])
    size = np.linalg.norm(felt, axis=1)
    errors = size - (job.setup.gravity or size)
    worst = float(np.abs(errors).max())
    if worst < GRAVITY_LIMIT.value / 2 or not _restarted(job):
        return np.zeros(3)
    return np.asarray(np.linalg.lstsq(felt / size[:, None], errors, rcond=0.15)[0])


def _restarted(job: Job) -> bool:
    """Whether the raw readings jumped after the poses, which a wrong coefficient cannot cause."""
    found = rests_of(job)
    if found is None:
        return False
    poses = [n for n, capture in enumerate(found.captures) if capture.step == "accel"]
    return bool(poses) and any(jump.capture > poses[-1] for jump in find_jumps(found))
