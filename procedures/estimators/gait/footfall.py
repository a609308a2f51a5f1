"""Stances from the IMU alone: the foot is quiet between swings that carry it somewhere."""

import numpy as np

from tiprig.drivers.recording import Floats
from tiprig.procedures.estimators.compiled import Kernel
from tiprig.procedures.estimators.gait.distance import LONGEST_SWING
from tiprig.procedures.estimators.gait.phases import GRAVITY, Phases
from tiprig.procedures.estimators.result import Indices, Mask
from tiprig.procedures.estimators.rotations import (
    lengths,
    multiply,
    normalised,
    rotated,
    row3,
    turn,
)
from tiprig.procedures.estimators.timeline import Timeline, moving_mean, span_means

_REACH = 0.06
"""Seconds to each side over which a sample is judged."""
_QUIET = 0.6
"""m/s²: how far the foot's acceleration may stray from a steady gravity."""
_ASKEW = 2.5
_SHORTEST_STRIDE = 0.1
_STEPS_IN_A_WALK = 3


@Kernel
def strapdown(step: Floats, gyr: Floats) -> Floats:
    """The attitude by the gyro alone, in the frame of the first sample."""
    result = np.empty((len(step), 4))
    q, before = (1.0, 0.0, 0.0, 0.0), row3(gyr, 0)
    for k in range(len(step)):
        half, (x, y, z) = float(step[k]) / 2, row3(gyr, k)
        q = multiply(
            q, turn(half * (x + before[0]), half * (y + before[1]), half * (z + before[2]))
        )
        result[k, 0], result[k, 1], result[k, 2], result[k, 3] = normalised(q)
        before = (x, y, z)
    return result


def footfalls(line: Timeline, acc: Floats, gyr: Floats, lever: float) -> Phases:
    """Stances that follow a step, in walks of at least three steps."""
    attitude = strapdown(line.step, gyr)
    swirl = rotated(attitude, lever * np.column_stack([gyr[:, 1], -gyr[:, 0], 0 * gyr[:, 2]]))
    # The foot's velocity plus gravity times time, in a frame that drifts only slowly.
    gained = line.integral(rotated(attitude, acc)) - swirl
    foot = moving_mean(np.gradient(gained, line.time, axis=0), round(0.015 / line.period))
    reach = max(1, round(_REACH / line.period))
    first, last = _quiet(line, foot, reach)
    steps, holds = _crossings(line, gained, foot, first, last)
    # A stir that moves the foot nowhere does not end its stance.
    opens = np.r_[True, ~holds][: len(first)]
    first, last = first[opens], last[np.roll(opens, -1)]
    steps = steps[~holds]
    walk = np.cumsum(~steps)
    steps &= np.bincount(walk, steps)[walk] >= _STEPS_IN_A_WALK
    landed = np.r_[False, steps][: len(first)]
    leaves = np.r_[steps, False][: len(first)]
    used = landed | leaves
    first, last = first[used], last[used]
    low, high = line.bounds(first)
    room = np.minimum(reach, (first[1:] - last[:-1] - 1) // 2)
    initial = np.maximum(first - np.r_[reach, room][: len(first)], low)
    terminal = np.minimum(last + np.r_[room, reach][: len(first)], high)
    return Phases(initial, terminal, first, last, landed[used], leaves[used])


def _quiet(line: Timeline, foot: Floats, reach: int) -> tuple[Indices, Indices]:
    """The spans in which the foot feels gravity and nothing else."""
    local = moving_mean(foot, reach)
    mean = lengths(local)
    unrest = moving_mean(lengths(foot) ** 2, reach) - mean**2 + (mean - GRAVITY) ** 2
    first, last = line.runs(unrest < _QUIET**2, _REACH)
    # A gentle swing can hold its acceleration for a moment, but not in the direction of gravity.
    middle, (low, high), wide = (first + last) // 2, line.bounds(first), round(2 / line.period)
    up = span_means(foot, np.maximum(middle - wide, low), np.minimum(middle + wide, high))
    upright = lengths(local[middle] - up) < _ASKEW
    upright |= line.time[last] - line.time[first] > 0.25
    return first[upright], last[upright]


def _crossings(
    line: Timeline, gained: Floats, foot: Floats, first: Indices, last: Indices
) -> tuple[Mask, Mask]:
    """For the motion between quiet spans: is it a step from rest to rest, or a mere stir?"""
    leave, land, near = last[:-1], first[1:], round(0.2 / line.period)
    before = span_means(foot, np.maximum(first[:-1], leave - near), leave)
    after = span_means(foot, land, np.minimum(last[1:], land + near))
    seconds = line.time[land] - line.time[leave]
    lasting, way = seconds[:, None], line.integral(gained)
    up = before + after
    up /= lengths(up)[:, None]
    arrival = gained[land] - gained[leave] - lasting * (before + after) / 2
    moved = way[land] - way[leave] - lasting * gained[leave] - lasting**2 * (2 * before + after) / 6
    stride, speed = lengths(np.cross(moved, up)), lengths(np.cross(arrival, up))
    unbroken = line.stretch_of(leave) == line.stretch_of(land)
    steps = (
        (seconds < LONGEST_SWING) & (stride > _SHORTEST_STRIDE) & (speed < 0.6 * stride / seconds)
    )
    holds = (seconds < 0.4) & (lengths(moved) < 0.02) & (speed < 0.15)
    return steps & unbroken, holds & unbroken
