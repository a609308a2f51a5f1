"""Position by the inverted-pendulum model of the thesis, 4.2.3."""

import numpy as np

from tiprig.drivers.recording import Floats
from tiprig.procedures.estimators.compiled import Kernel, helper
from tiprig.procedures.estimators.gait.phases import GRAVITY, MARGIN, Phases
from tiprig.procedures.estimators.result import Indices, Mask
from tiprig.procedures.estimators.rotations import (
    Three,
    lengths,
    pivot_velocity,
    rotate,
    rotated,
    row3,
    row4,
)
from tiprig.procedures.estimators.timeline import SLACK, Timeline

LONGEST_SWING = 3.0
"""Seconds. After longer in the air, the integral of acceleration says nothing."""
_PER_SECOND = (4e-4**2, 0.01**2)
"""The variance that attitude and velocity gain from noise."""
_UNSEEN = (5.0, 30.0)
"""Angular and linear acceleration that lost samples may hide."""
_LIFTING = 1.0
"""m/s² of change at the end of a stance that pivoting alone does not make."""


def new_track() -> Floats:
    """Where the integration stands: velocity, position, and seconds since the foot was down."""
    return np.zeros(7)


def doubt_of(line: Timeline, signal: Floats, order: int) -> Floats:
    """The variance that each sample adds to the integral of rate (order 0) or acceleration (1).

    A jolt that is sampled too coarsely shows as a second difference.
    """
    return _doubt(line.step, signal, line.period, order)


@Kernel
def _doubt(step: Floats, signal: Floats, period: float, order: int) -> Floats:
    result, before = np.empty(len(step)), 0.0
    for k in range(len(step)):
        rough, dt = 0.0, float(step[k])
        if 0 < k < len(step) - 1:
            (a, b, c), (d, e, f), (x, y, z) = (
                row3(signal, k - 1),
                row3(signal, k),
                row3(signal, k + 1),
            )
            rough = (a - 2 * d + x) ** 2 + (b - 2 * e + y) ** 2 + (c - 2 * f + z) ** 2
        lost = max(dt - 1.5 * period, 0.0)
        unseen = _UNSEEN[order] * (lost if order else lost * lost)
        result[k] = 0.01 * max(rough, before) * dt * dt + unseen**2 + _PER_SECOND[order] * dt
        before = rough
    return result


def planted(line: Timeline, phases: Phases, acc: Floats) -> Mask:
    """Where the pendulum holds: the stance, up to the first sign of lifting.

    Terminal contact is a peak of acceleration, so it may come after the foot has begun to move,
    and the speed lost there would be missing from the whole swing.
    """
    safe = np.maximum(line.before(line.time[phases.last] - MARGIN), phases.initial)
    return line.covering(phases.initial, _unlifted(acc, safe, phases.terminal))


@Kernel
def _unlifted(acc: Floats, safe: Indices, terminal: Indices) -> Indices:
    ends = safe.copy()
    for j in range(len(ends)):
        a, b, c = row3(acc, safe[j])
        while ends[j] + 2 <= terminal[j]:
            x, y, z = row3(acc, ends[j] + 2)
            if (x - a) ** 2 + (y - b) ** 2 + (z - c) ** 2 >= _LIFTING**2:
                break
            ends[j] += 1
    return ends


def local_gravity(acc: Floats, still: Mask) -> float:
    """Eq. 4.15: what this accelerometer reads when nothing moves."""
    chosen = np.flatnonzero(still)
    chosen = chosen[:: 1 + len(chosen) // 5000]
    return float(np.median(lengths(acc[chosen]))) if len(chosen) else GRAVITY


def high_passed(line: Timeline, quaternion: Floats, acc: Floats, gravity: float) -> Floats:
    """The readings without the slow part of the global acceleration. The filter is a linear-phase
    FIR one that stops 0.02 Hz and passes 0.2 Hz, without its delay."""
    from scipy.signal import firwin, oaconvolve

    rate = 1 / line.period
    taps = firwin(2 * round(9.2 * rate) + 1, 0.11, fs=rate)
    slow = oaconvolve(rotated(quaternion, acc) - [0, 0, gravity], taps[:, None], "same", axes=0)
    return acc - rotated(quaternion * [1, -1, -1, -1], slow)


def travel(
    line: Timeline,
    imu: tuple[Floats, Floats],
    quaternion: Floats,
    down: Mask,
    constants: tuple[float, float, float],
    track: Floats,
    doubt: Floats | None = None,
) -> Floats:
    """Positions, by eq. 4.14 to 4.18. `track` is moved from the first sample to the last.

    `constants` are gravity, the lever and the foot radius. With `doubt`, the variance that each
    sample adds to the velocity, what is left over at a landing is shared back over the swing.
    """
    shared = np.empty(0) if doubt is None else doubt
    result = np.empty((len(line), 3))
    _travel(line.step, *imu, quaternion, down, shared, constants, track, result)
    return result


@Kernel
def _travel(
    step: Floats,
    acc: Floats,
    gyr: Floats,
    quaternion: Floats,
    down: Mask,
    doubt: Floats,
    constants: tuple[float, float, float],
    track: Floats,
    result: Floats,
) -> None:
    gravity, lever, radius = constants
    u, v, w = float(track[0]), float(track[1]), float(track[2])
    before, anchor, airborne = (0.0, 0.0, 0.0), 0, float(track[6])
    for k in range(len(step)):  # first the velocity
        q, half = row4(quaternion, k), float(step[k]) / 2
        x, y, z = rotate(q, row3(acc, k))
        u, v, w = (
            u + half * (x + before[0]),
            v + half * (y + before[1]),
            w + half * (z + before[2] - 2 * gravity),
        )
        before, airborne = (x, y, z), airborne + 2 * half
        if down[k]:
            x, y, z = pivot_velocity(q, row3(gyr, k), lever, radius)
            if len(doubt) and half and k > anchor + 1:
                _share_back(result, doubt, step, anchor, k, (x - u, y - v, z - w))
            u, v, w, anchor, airborne = x, y, z, k, 0.0
        elif k and not half:
            u, v, w, anchor, airborne = 0.0, 0.0, 0.0, k, 0.0
        lost = airborne > LONGEST_SWING + SLACK
        result[k, 0], result[k, 1], result[k, 2] = (0.0, 0.0, 0.0) if lost else (u, v, w)
    track[0], track[1], track[2], track[6] = u, v, w, airborne
    u, v, w = float(track[3]), float(track[4]), float(track[5])
    for k in range(len(step)):  # then, in its place, the position
        (x, y, z), half = row3(result, k), float(step[k]) / 2
        u, v, w = u + half * (x + before[0]), v + half * (y + before[1]), w + half * (z + before[2])
        result[k, 0], result[k, 1], result[k, 2], before = u, v, w, (x, y, z)
    track[3], track[4], track[5] = u, v, w


@helper
def _share_back(
    velocity: Floats, doubt: Floats, step: Floats, lift: int, landing: int, left: Three
) -> None:
    total, share, airborne = float(doubt[lift + 1 : landing + 1].sum()), 0.0, 0.0
    for k in range(lift + 1, landing):
        share, airborne = share + float(doubt[k]) / total, airborne + float(step[k])
        if airborne <= LONGEST_SWING + SLACK:
            for axis in range(3):
                velocity[k, axis] += share * left[axis]
