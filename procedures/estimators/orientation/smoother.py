"""The error-state Kalman filter and smoother behind `contact`.

The state is attitude (in the global frame), velocity and gyro bias. The gyro and accelerometer
are integrated at every sample; the covariance moves, and measurements count, only at key samples
about 0.1 s apart. Each measurement is of one state, so no matrix is ever inverted: the backward
pass is the modified Bryson-Frazier one.
"""

import numpy as np

from tiprig.drivers.recording import Floats
from tiprig.procedures.estimators.compiled import Kernel, helper
from tiprig.procedures.estimators.result import Indices, Mask
from tiprig.procedures.estimators.rotations import (
    Four,
    Three,
    multiply,
    normalised,
    pivot_velocity,
    rotate,
    row3,
    row4,
    turn,
)

_OUTLIER = 16.0
"""Squared standard deviations beyond which a measurement is not believed as it stands."""


@helper
def _fill_transition(transition: Floats, motion: Floats) -> None:
    """`motion` has the time integral of the rotation matrix, then of the specific force."""
    for i in range(3):
        j, k = (i + 1) % 3, (i + 2) % 3
        transition[3 + i, j], transition[3 + i, k] = motion[3, k], -motion[3, j]
        for b in range(3):
            transition[i, 6 + b] = -motion[b, i]
            transition[3 + i, 6 + b] = (
                motion[3, j] * motion[b, k] - motion[3, k] * motion[b, j]
            ) / 2


@helper
def _advance(
    step: Floats,
    acc: Floats,
    gyr: Floats,
    start: int,
    stop: int,
    q: Four,
    bias: Floats,
    attitude: Floats,
    motion: Floats,
) -> Four:
    """Integrate from sample `start` to `stop`, filling in their `attitude` and `motion`."""
    bx, by, bz = float(bias[0]), float(bias[1]), float(bias[2])
    (a, b, c), before = row3(gyr, start), rotate(q, row3(acc, start))
    a, b, c = a - bx, b - by, c - bz
    seconds = north = west = up = 0.0
    middle = q
    for k in range(start + 1, stop + 1):
        dt, (x, y, z) = float(step[k]), row3(gyr, k)
        x, y, z, half, cone = x - bx, y - by, z - bz, dt / 2, dt * dt / 12
        q = multiply(
            q,
            turn(
                half * (a + x) + cone * (b * z - c * y),
                half * (b + y) + cone * (c * x - a * z),
                half * (c + z) + cone * (a * y - b * x),
            ),
        )
        force = rotate(q, row3(acc, k))
        north += half * (before[0] + force[0])
        west += half * (before[1] + force[1])
        up += half * (before[2] + force[2])
        attitude[k, 0], attitude[k, 1], attitude[k, 2], attitude[k, 3] = q
        if 2 * k <= start + stop:
            middle = q
        a, b, c, before, seconds = x, y, z, force, seconds + dt
    motion[0, 0], motion[0, 1], motion[0, 2] = rotate(middle, (seconds, 0.0, 0.0))
    motion[1, 0], motion[1, 1], motion[1, 2] = rotate(middle, (0.0, seconds, 0.0))
    motion[2, 0], motion[2, 1], motion[2, 2] = rotate(middle, (0.0, 0.0, seconds))
    motion[3, 0], motion[3, 1], motion[3, 2] = north, west, up
    return q


@helper
def _measure(
    covariance: Floats, error: Floats, state: int, residual: float, variance: float, record: Floats
) -> None:
    """One scalar update. `record` keeps the gain, then the weighted innovation."""
    column = covariance[state].copy()
    total = column[state] + variance
    weighted = (residual - error[state]) / total
    for i in range(9):
        record[i] = column[i] / total
        error[i] += column[i] * weighted
        for j in range(i + 1):
            covariance[i, j] = covariance[j, i] = covariance[i, j] - record[i] * column[j]
    record[9] = weighted


@Kernel
def forward(
    step: Floats,
    acc: Floats,
    gyr: Floats,
    keys: Indices,
    down: Mask,
    noise: Floats,
    variances: Floats,
    rates: Floats,
    start: Floats,
    constants: tuple[float, float, float],
) -> tuple[Floats, Floats, Floats, Floats, Floats, Floats]:
    """Filter. For each key, `noise` is what the three parts of the state gain in variance on the
    way to it, and `variances` are those of its velocity and of its `rates` as a reading of the
    bias (0 for no measurement). `start` is a quaternion and a bias; `constants` are gravity, the
    lever and the foot radius.
    """
    gravity, lever, foot_radius = constants
    attitude, biases = np.empty((len(step), 4)), np.empty((len(keys), 3))
    motions, applied = np.zeros((len(keys), 4, 3)), np.zeros((len(keys), 9))
    updates, covariances = np.zeros((len(keys), 6, 10)), np.empty((len(keys), 6, 9))
    q = (float(start[0]), float(start[1]), float(start[2]), float(start[3]))
    velocity, bias = np.zeros(3), start[4:].copy()
    covariance, transition = np.zeros((9, 9)), np.eye(9)
    attitude[0, 0], attitude[0, 1], attitude[0, 2], attitude[0, 3] = q
    for j in range(len(keys)):
        key, earlier, error = keys[j], keys[max(j - 1, 0)], applied[j]
        q = _advance(step, acc, gyr, earlier, key, q, bias, attitude, motions[j])
        _fill_transition(transition, motions[j])
        covariance = np.dot(np.dot(transition, covariance), transition.T)
        for i in range(9):
            covariance[i, i] += noise[j, i // 3]
        for i in range(3):
            velocity[i] += motions[j, 3, i]
        for k in range(earlier + 1, key + 1):
            velocity[2] -= gravity * step[k]
        x, y, z = row3(gyr, key)
        pivoting = pivot_velocity(q, (x - bias[0], y - bias[1], z - bias[2]), lever, foot_radius)
        for i in range(6):
            variance, state = variances[j, i // 3], 3 + i
            if variance == 0:
                continue
            if i < 3:
                residual = (pivoting[i] if down[j] else 0.0) - velocity[i]
            else:
                residual = rates[j, i - 3] - bias[i - 3]
            surprise = (residual - error[state]) ** 2
            if surprise > _OUTLIER * (covariance[state, state] + variance):
                if i >= 3:
                    continue
                covariance[state, state] += surprise  # a slip or a missed jolt, not a tilt
            _measure(covariance, error, state, residual, variance, updates[j, i])
        q = normalised(multiply(turn(float(error[0]), float(error[1]), float(error[2])), q))
        for i in range(3):
            velocity[i] += error[3 + i]
            bias[i] += error[6 + i]
            biases[j, i] = bias[i]
            for k in range(9):
                covariances[j, i, k], covariances[j, 3 + i, k] = (
                    covariance[i, k],
                    covariance[6 + i, k],
                )
    return attitude, biases, motions, applied, updates, covariances


@Kernel
def backward(
    attitude: Floats,
    biases: Floats,
    motions: Floats,
    applied: Floats,
    updates: Floats,
    covariances: Floats,
    keys: Indices,
) -> None:
    """Smooth the `attitude` and `biases` that `forward` gave, in place."""
    adjoint, transition = np.zeros(9), np.eye(9)
    later = (0.0, 0.0, 0.0)
    for j in range(len(keys) - 1, -1, -1):
        error = np.dot(covariances[j], adjoint)
        here = (float(error[0]), float(error[1]), float(error[2]))
        if j + 1 < len(keys):
            _correct(attitude, keys[j], keys[j + 1], here, later)
        later = (
            here[0] + float(applied[j, 0]),
            here[1] + float(applied[j, 1]),
            here[2] + float(applied[j, 2]),
        )
        for i in range(3):
            biases[j, i] += error[3 + i]
        for i in range(5, -1, -1):
            change = updates[j, i, 9]
            for k in range(9):
                change -= updates[j, i, k] * adjoint[k]
            adjoint[3 + i] += change
        _fill_transition(transition, motions[j])
        adjoint = np.dot(adjoint, transition)
    _correct(attitude, -1, 0, later, later)


@helper
def _correct(attitude: Floats, start: int, stop: int, first: Three, last: Three) -> None:
    """Turn the samples after `start`, up to `stop`, by an error that runs from first to last."""
    for k in range(start + 1, stop + 1):
        late = float(k - start) / float(stop - start)
        early = 1 - late
        error = turn(
            early * first[0] + late * last[0],
            early * first[1] + late * last[1],
            early * first[2] + late * last[2],
        )
        q = row4(attitude, k)
        attitude[k, 0], attitude[k, 1], attitude[k, 2], attitude[k, 3] = normalised(
            multiply(error, q)
        )
