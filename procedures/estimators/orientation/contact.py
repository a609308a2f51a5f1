"""`contact`: the pivoting, rolling foot as a measurement of velocity."""

import numpy as np

from tiprig.drivers.recording import Floats
from tiprig.procedures.estimators.gait.distance import LONGEST_SWING, doubt_of
from tiprig.procedures.estimators.gait.footfall import strapdown
from tiprig.procedures.estimators.gait.phases import MARGIN, Phases, inner
from tiprig.procedures.estimators.orientation.smoother import backward, forward
from tiprig.procedures.estimators.result import Indices, Mask
from tiprig.procedures.estimators.rotations import lengths, levelling, rotated
from tiprig.procedures.estimators.timeline import Timeline, moving_mean, span_means

_KEY_SPACING = 0.1
_AT_START = np.array([0.1, 2.0, 0.03]) ** 2
"""Variance of attitude, velocity and gyro bias."""
_BIAS_DRIFT = 5e-5**2
"""The variance that the gyro's bias gains in a second."""
_SCALE_ERROR = 1e-3
"""Attitude noise for each rad/s, from what calibration leaves."""
_SLIP = 0.01
"""m/s by which a planted foot may move, and as much again for each rad/s."""
_CARRIED = 3.0
"""m/s: with no contact for long, all that is known is that people do not keep accelerating."""
_STEADY = 0.002
"""rad/s by which the gyro's means may vary in a rest that is to show its bias."""


def grounded(line: Timeline, phases: Phases) -> Mask:
    """The loaded spans, without the rubber's bounce and a lagging force's tail."""
    lasting = line.time[phases.last] - line.time[phases.first]
    return inner(line, phases.first, phases.last, np.minimum(MARGIN, lasting / 4))


def smooth(
    line: Timeline,
    acc: Floats,
    gyr: Floats,
    down: Mask,
    rest: Mask,
    doubt: Floats,
    constants: tuple[float, float, float],
) -> tuple[Floats, Floats]:
    """Attitude and gyro bias over one unbroken stretch that has some contact.

    `doubt` is that of the acceleration; `constants` are gravity, the lever and the foot radius.
    """
    keys = _keys(line, down)
    since = np.r_[0, keys[:-1]]
    rates = span_means(gyr, since, keys)
    seconds, speed = np.diff(line.time[keys], prepend=line.time[0]), lengths(rates)
    noise = np.column_stack(
        [
            np.diff(np.cumsum(doubt_of(line, gyr, 0))[keys], prepend=0)
            + (_SCALE_ERROR * speed) ** 2 * seconds,
            np.diff(np.cumsum(doubt)[keys], prepend=0),
            _BIAS_DRIFT * seconds,
        ]
    )
    noise[0] = _AT_START
    spread = moving_mean(speed**2, 4) - lengths(moving_mean(rates, 4)) ** 2
    steady = rest[keys] & rest[since] & (spread < 3 * _STEADY**2)
    velocity = np.where(
        down[keys], _SLIP**2 * (1 + speed**2), _CARRIED**2 * _aloft(line, down, keys)
    )
    variances = np.column_stack([velocity, steady * _STEADY**2])
    bias = rates[steady][:10].mean(axis=0) if steady.any() else np.zeros(3)
    start = np.r_[_first_attitude(line, acc, gyr, down, bias), bias]
    attitude, biases, *record = forward(
        line.step, acc, gyr, keys, down[keys], noise, variances, rates, start, constants
    )
    backward(attitude, biases, record[0], record[1], record[2], record[3], keys)
    del record
    return attitude, np.repeat(biases, np.diff(keys, prepend=-1), axis=0)


def _keys(line: Timeline, down: Mask) -> Indices:
    """A regular beat, and both ends of each contact."""
    chosen = np.zeros(len(line), bool)
    chosen[:: max(1, round(_KEY_SPACING / line.period))] = True
    chosen[np.r_[*line.runs(down, 0.0), -1]] = True
    return np.flatnonzero(chosen)


def _aloft(line: Timeline, down: Mask, keys: Indices) -> Mask:
    """Which keys lie in a time off the ground that is too long to be a swing."""
    return line.covering(*line.runs(~down, LONGEST_SWING))[keys]


def _first_attitude(line: Timeline, acc: Floats, gyr: Floats, down: Mask, bias: Floats) -> Floats:
    """Level by the first contact or, where that is far off, by the mean of the first seconds."""
    early = slice(0, int(np.searchsorted(line.time, line.time[0] + LONGEST_SWING)))
    force = rotated(strapdown(line.step[early], gyr[early] - bias), acc[early])
    planted = np.flatnonzero(down[early])[: round(0.5 / line.period)]
    x, y, z = (force[planted] if len(planted) else force).mean(axis=0)
    return np.array(levelling((x, y, z), 1.0))
