"""Finds the capture at which a tip's biases jumped, among all that may move them slowly.

Each sensor's readings at rest are a Gaussian process: its unknown coefficients, a drift, and noise.
A jump between two captures is then a linear term, which generalised least squares can test.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tiprig.drivers.recording import Floats
from tiprig.drivers.units import DEGREE, G
from tiprig.procedures.crosschecks.rests import ACC, GYR, INCL, Rests

SIGNIFICANT = 50.0
"""Chi-squared, of eight numbers at most, for a jump at any of a hundred places."""


@dataclass(frozen=True)
class Habits:
    """How a good sensor's bias moves, as standard deviations in its SI unit."""

    floor: float
    """From one rest to the next, for causes that are not modelled."""
    drift: float
    """In the root of a second. It is wide enough for a tip that is still warming."""
    restart: float
    """From one switching on to the next."""


ACCELEROMETER = Habits(0.002, 3e-4, 0.06)
"""A real one moved by up to 0.15 m/s² between calibrations (mgiurato/IMU-Calibration)."""
GYROSCOPE = Habits(0.01 * DEGREE, 0.002 * DEGREE, 0.25 * DEGREE)
INCLINOMETER = Habits(0.002, 1e-4, 0.007)
G_SENSITIVITY = 0.1 * DEGREE
"""Of a gyroscope, in rad/s for each g."""
NONLINEARITY = 0.02
"""Of an accelerometer, in m/s² at 1 g."""


@dataclass(frozen=True)
class Jump:
    capture: int
    """The first capture after it."""
    gravity: float
    """The change in the size of gravity, at its worst, in m/s²."""
    rate: float
    """The largest change of a gyroscope's bias, in rad/s."""
    restarts: float
    """Its size as chi-squared, in the units of what a restart does."""


@dataclass
class _Witness:
    rows: np.ndarray
    readings: Floats
    """(n, channels), which share `covariance`."""
    covariance: Floats
    effects: Floats
    """(n, k): what a unit jump of each bias adds to a reading."""
    habits: Habits


def find_jumps(rests: Rests) -> Iterator[Jump]:
    """The plainest first. Each is allowed for before the next is looked for."""
    witnesses = list(_witnesses(rests))
    for _ in range(3 if len(rests.captures) > 1 else 0):
        after = rests.owner >= np.arange(1, len(rests.captures))[:, None]
        tests = {name: _test(witness, after) for name, witness in witnesses if name != "incl"}
        evidence = sum((test[0] for test in tests.values()), np.zeros(len(after)))
        best = int(evidence.argmax())
        if evidence[best] < SIGNIFICANT:
            return
        # A bowed inclinometer looks like a jump, so it only helps to size one that the IMU found.
        tests |= {name: _test(witness, after) for name, witness in witnesses if name == "incl"}
        moved = {}
        for name, witness in witnesses:
            effects = witness.effects * after[best, witness.rows, None]
            moved[name] = float(np.abs(effects @ tests[name][2][best]).max())
            witness.covariance += (30 * witness.habits.restart) ** 2 * effects @ effects.T
        restarts = sum(float(test[1][best]) for test in tests.values())
        yield Jump(best + 1, moved.get("acc", 0.0), moved.get("gyr", 0.0), restarts)


def _witnesses(rests: Rests) -> Iterator[tuple[str, _Witness]]:
    up = rests.mean[:, ACC] / G
    one = np.ones((len(up), 1))
    size = G * ((up**2).sum(axis=1, keepdims=True) - 1) / 2
    quadric = np.column_stack([one, up, (up[:, :, None] * up[:, None, :]).reshape(-1, 9)])
    bends = NONLINEARITY * np.column_stack([up**3, up**4])
    for name, part, readings, unknowns, effects, habits in (
        ("acc", ACC, size, np.column_stack([quadric, bends]), up, ACCELEROMETER),
        ("gyr", GYR, rests.mean[:, GYR], np.c_[one, G_SENSITIVITY * up], one, GYROSCOPE),
        ("incl", INCL, rests.mean[:, INCL], np.c_[9 * one, 9 * up, bends / 5], one, INCLINOMETER),
    ):
        noise = (rests.error[:, part] ** 2).mean(axis=1) + habits.floor**2
        if len(rows := np.flatnonzero(np.isfinite(readings.sum(axis=1) + noise))) > 1:
            time, effects = rests.time[rows] - rests.time[0], effects[rows]
            drift = habits.drift**2 * np.minimum.outer(time, time) * (effects @ effects.T)
            covariance = unknowns[rows] @ unknowns[rows].T + drift + np.diag(noise[rows])
            yield name, _Witness(rows, readings[rows], covariance, effects, habits)


def _test(witness: _Witness, after: np.ndarray) -> tuple[Floats, Floats, Floats]:
    """For a jump before each capture: its chi-squared, the same against a restart, and its size.

    Rests that scatter more than the model allows, as real ones may, weaken the evidence.
    """
    weights = np.linalg.inv(witness.covariance)
    steps = after[:, witness.rows, None] * witness.effects
    information = steps.transpose(0, 2, 1) @ weights @ steps
    pulls = steps.transpose(0, 2, 1) @ (weights @ witness.readings)
    unit = np.eye(steps.shape[2]) / witness.habits.restart**2
    sizes = np.linalg.solve(information + unit / 100, pulls)
    explained = (pulls * sizes).sum(axis=(1, 2))
    within = (pulls * np.linalg.solve(information + unit, pulls)).sum(axis=(1, 2))
    total = (witness.readings * (weights @ witness.readings)).sum()
    scatter = np.maximum((total - explained) / witness.readings.size, 1.0)
    return explained / scatter, (explained - within) / scatter, sizes
