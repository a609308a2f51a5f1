"""The corrected sensors themselves against the truth.

A good estimator hides a bad calibration: it learns the gyro's bias, and leans on the
accelerometer where the gyro's gain is wrong. These figures do not.
"""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from tiprig.drivers.account import Item
from tiprig.drivers.recording import Floats, runs_of
from tiprig.drivers.units import is_kind
from tiprig.procedures.results import Measurement
from tiprig.procedures.setup import Setup
from tiprig.procedures.uncertainty import effective_samples, mean_error, rms_measurement
from tiprig.procedures.validation.truth import rotations
from tiprig.procedures.validation.truth.signals import averaged, known, rms
from tiprig.procedures.validation.truth.trial import Trial
from tiprig.procedures.verdict import Limit

EXCITED = np.radians(8.0)
"""RMS rate below which a movement says too little of an axis's gain."""
STILL_RATE = np.radians(1.5)
STILL_ACCELERATION = 0.15
SHORTEST_REST = 0.5
STEEPEST = np.radians(45.0)
"""Beyond this, an inclinometer is not meant to be read."""

RATE_LIMIT = Limit("gyro_error", "Angular rate, RMS error", 1.0, "deg/s")
GRAVITY_LIMIT = Limit("rest_gravity", "Error in the size of gravity at rest", 0.03, "m/s^2")
TILT_LIMIT = Limit("rest_tilt", "Tilt error at rest, accelerometer or inclinometer", 0.7, "deg")
LIMITS = (
    Limit("gyro_gain", "Gyro gain error in motion", 0.5, "%"),
    Limit("gyro_bias", "Gyro bias left after correction", 0.3, "deg/s"),
    GRAVITY_LIMIT,
    TILT_LIMIT,
)


def rates(trial: Trial) -> tuple[Floats, Floats]:
    """The gyro and the true rate, averaged alike."""
    time, gyr = trial.truth.time, trial.tip.vector("gyr", "angular rate")
    # The true rate is a mean over the two steps around each sample; Simpson's rule gives the same.
    gyr[1:-1] = (gyr[:-2] + 4 * gyr[1:-1] + gyr[2:]) / 6
    return averaged(time, gyr), averaged(time, trial.truth.rate)


def rate_error(name: str, trial: Trial, reference: str, setup: Setup) -> Measurement:
    """RMS over the movement, with nothing fitted."""
    measured, true = (np.degrees(each[trial.truth.moving]) for each in rates(trial))
    shared = {reference: setup.standard_uncertainty(reference) * rms(np.linalg.norm(true, axis=1))}
    return rms_measurement(name, np.linalg.norm(measured - true, axis=1), "deg/s", shared)


def checks(trial: Trial, reference: str, setup: Setup) -> list[Measurement]:
    """Of the gyroscope in motion, and of gravity and tilt at rest."""
    gyro = _gyro_checks(trial, reference, setup)
    return gyro + _gravity_check(trial, setup) + _tilt_check(trial, reference, setup)


def _gyro_checks(trial: Trial, reference: str, setup: Setup) -> list[Measurement]:
    """The rate error, and the gain and bias that explain it.

    The gain is that of the worst axis among those that the movement tests.
    """
    measured, true = rates(trial)
    both = known(measured, true)
    if both.sum() < 50:
        return []
    true, error = true[both], (measured - true)[both]
    found = [rate_error(RATE_LIMIT.name, trial, reference, setup)]
    excited = np.flatnonzero(true.std(axis=0) > EXCITED)
    design = np.column_stack([true[:, excited], np.ones(len(error))])
    solution = np.linalg.lstsq(design, error)[0]
    residual = error - design @ solution
    scatter = [r.std() * math.sqrt(len(r) / effective_samples(r)) for r in residual.T]
    spread = np.outer(np.sqrt(np.diag(np.linalg.pinv(design.T @ design))), scatter)

    bias, noise = np.degrees(np.linalg.norm([solution[-1], spread[-1]], axis=1))
    found.append(Measurement("gyro_bias", float(bias), "deg/s", {"noise": float(noise)}))
    if len(excited):
        slopes = [(solution[row, axis], spread[row, axis]) for row, axis in enumerate(excited)]
        gain, noise = max(slopes, key=lambda slope: abs(slope[0]) - 2 * slope[1])
        # A reference that is off by a steady angle passes cos(angle) of the rate.
        crooked = setup.standard_uncertainty(reference) ** 2
        budget = {"noise": 100 * float(noise), reference: 100 * crooked}
        found.append(Measurement("gyro_gain", 100 * float(gain), "%", budget))
    return found


def untested_axes(trial: Trial) -> list[Item]:
    """The gyroscope's axes whose gain `checks` does not score."""
    true = rates(trial)[1]
    true = true[known(true)]
    slow = [a for a, rate in zip("xyz", true.T, strict=True) if len(rate) and rate.std() <= EXCITED]
    what, why = f"the gyroscope's gain about {' and '.join(slow)}", "the tip turned too little"
    return [Item("left out", what, why=why)] if slow else []


def rests(trial: Trial) -> list[slice]:
    """Where the truth (in a gap, the gyro) does not turn, and the accelerometer is steady."""
    time, acc = trial.truth.time, trial.tip.vector("acc", "acceleration")
    felt, turning = np.linalg.norm(rates(trial), axis=2)
    turning = np.where(np.isnan(turning), felt, turning)
    shaking = averaged(time, np.linalg.norm(acc - averaged(time, acc), axis=1))
    still: NDArray[np.bool_] = (turning < STILL_RATE) & (shaking < STILL_ACCELERATION)
    return [slice(a, b) for a, b in runs_of(still) if time[b - 1] - time[a] >= SHORTEST_REST]


def _gravity_check(trial: Trial, setup: Setup) -> list[Measurement]:
    """In the worst of the rests."""
    if setup.gravity is None:
        return []
    acc, found = trial.tip.vector("acc", "acceleration"), []
    for rest in rests(trial):
        along = acc[rest] @ rotations.unit(acc[rest].mean(axis=0))
        budget = {"noise": mean_error(along), "gravity": setup.gravity_uncertainty / 2}
        error = float(along.mean() - setup.gravity)
        found.append(Measurement(GRAVITY_LIMIT.name, error, GRAVITY_LIMIT.unit, budget))
    return _worst(found)


def _tilt_check(trial: Trial, reference: str, setup: Setup) -> list[Measurement]:
    """In the worst of the rests, for the worse of accelerometer and inclinometer."""
    shared = {reference: math.degrees(setup.standard_uncertainty(reference))}
    found = _worst([each for rests in rest_tilts(trial).values() for each in rests])
    return [replace(each, budget=each.budget | shared) for each in found]


def rest_tilts(trial: Trial) -> dict[str, list[Measurement]]:
    """The tilt error in each rest, for `acc` and each inclinometer."""
    tip, up = trial.tip, trial.truth.up
    errors = {"acc": rotations.unit(tip.vector("acc", "acceleration")) - up}
    for name, true in (("incl_y", -np.arcsin(up[:, 0])), ("incl_x", np.arcsin(up[:, 1]))):
        if tip.has(name) and is_kind(tip.units[name], "angle"):
            error = np.where(np.abs(true) < STEEPEST, tip.si(name, "angle") - true, np.nan)
            errors[name] = error[:, None]
    found: dict[str, list[Measurement]] = {}
    for rest in rests(trial):
        for name, whole in errors.items():
            if len(error := np.degrees(whole[rest][known(whole[rest])])) > 10:
                budget = {"noise": max(mean_error(column) for column in error.T)}
                size = float(np.linalg.norm(error.mean(axis=0)))
                found.setdefault(name, []).append(Measurement(TILT_LIMIT.name, size, "deg", budget))
    return found


def _worst(found: list[Measurement]) -> list[Measurement]:
    """The largest error that the noise does not explain."""
    return sorted(found, key=lambda m: abs(m.value) - 2 * m.budget["noise"])[-1:]
