"""Stances from the IMU alone: the foot is quiet between swings that carry it somewhere.

A planted shaft shakes sideways and pivots about its foot, but it cannot move along itself. So
quiet is judged mostly along the shaft, and the sensor's height is found from the pivoting.
"""

from dataclasses import dataclass

import numpy as np

from tiprig.drivers.recording import Floats
from tiprig.procedures.estimators.compiled import Kernel
from tiprig.procedures.estimators.gait.distance import LONGEST_SWING, doubt_of
from tiprig.procedures.estimators.gait.phases import Phases
from tiprig.procedures.estimators.result import Indices, Mask
from tiprig.procedures.estimators.rotations import (
    lengths,
    multiply,
    normalised,
    rotate,
    rotated,
    row3,
    turn,
)
from tiprig.procedures.estimators.timeline import Timeline, moving_mean, span_means

_REACH = 0.06
"""Seconds to each side over which a sample is judged."""
_QUIET = (0.2, 1.0)
"""m/s²: bounds on the unrest that counts as quiet, which is three times the stances' own."""
_SIDEWAYS = 0.25
"""The weight of a sustained acceleration, beside that of jolts along the shaft."""
_SHORTEST_STRIDE = 0.1
_LEAST_SWEEP = np.radians(8.0)
"""A move that tilts the shaft by less, and by under half of what is usual, is a shuffle."""
_LONGEST_LEVER = 1.3
_STEPS_IN_A_WALK = 3
_LEAST_STANCE = 0.2
"""As a share of the swing before it. A crutch that is waved about pauses more briefly."""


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


@dataclass(frozen=True)
class _Motion:
    """In a frame that is level with the first sample's shaft, and drifts only slowly."""

    line: Timeline
    gained: Floats
    """The foot's velocity plus gravity times time."""
    felt: Floats
    """Its derivative."""
    shaft: Floats
    doubt: Floats
    """The variance that `gained` has gathered, most of it in jolts."""


def footfalls(line: Timeline, acc: Floats, gyr: Floats) -> tuple[Phases, float]:
    """Contacts in walks of at least three steps, and the lever that makes them quietest.

    A contact is `begun` if a step landed it.
    """
    attitude, along = strapdown(line.step, gyr), np.median(acc[:: 1 + len(acc) // 5000], axis=0)
    along /= np.linalg.norm(along)
    reach = max(1, round(_REACH / line.period))
    swirl, gained = rotated(attitude, np.cross(gyr, along)), line.integral(rotated(attitude, acc))
    pivoting, felt = (np.gradient(each, line.time, axis=0) for each in (swirl, gained))
    shaft, own = np.column_stack(rotate(attitude.T, along)), _without_gravity(line, felt)
    lever = _lever(line, own, pivoting, shaft, reach)
    doubt = np.cumsum(doubt_of(line, acc, 1))
    motion = _Motion(line, gained - lever * swirl, felt - lever * pivoting, shaft, doubt)
    first, last = _standing(motion, *_quiet(line, own - lever * pivoting, shaft, reach))
    holds = _crossings(motion, first, last)[1]
    opens = np.r_[True, ~holds][: len(first)]  # a stir that goes nowhere does not end a stance
    first, last = first[opens], last[np.roll(opens, -1)]
    moves, _, arrives, sweep = _crossings(motion, first, last)
    walk = np.cumsum(~moves)
    aloft = line.time[first[1:]] - line.time[last[:-1]]
    stands = line.time[last[1:]] - line.time[first[1:]] > _LEAST_STANCE * aloft
    moves &= np.bincount(walk, moves & arrives & stands)[walk] >= _STEPS_IN_A_WALK
    usual = np.percentile(sweep[moves], 75) if moves.any() else 0.0
    steps = moves & (sweep >= min(_LEAST_SWEEP, usual / 2))
    landed, leaves = np.r_[False, steps][: len(first)], np.r_[moves, False][: len(first)]
    used = np.r_[False, moves][: len(first)] | leaves
    first, last = first[used], last[used]
    low, high = line.bounds(first)
    room = np.minimum(reach, (first[1:] - last[:-1] - 1) // 2)
    initial = np.maximum(first - np.r_[reach, room][: len(first)], low)
    terminal = np.minimum(last + np.r_[room, reach][: len(first)], high)
    return Phases(initial, terminal, first, last, landed[used], leaves[used], False), lever


def _without_gravity(line: Timeline, felt: Floats) -> Floats:
    """Gravity is the mean of the seconds around. An even window cancels the frame's drift."""
    every, wide = np.arange(len(line)), round(2 / line.period)
    low, high = line.bounds(every)
    half = np.clip(np.minimum(every - low, high - every), wide // 2, wide)
    return felt - span_means(felt, np.maximum(every - half, low), np.minimum(every + half, high))


def _jolts(line: Timeline, own: Floats, shaft: Floats, reach: int) -> Floats:
    """The variance of the acceleration along the shaft."""
    axial = moving_mean(np.einsum("ij,ij->i", own, shaft), round(0.015 / line.period))
    return np.maximum(moving_mean(axial**2, reach) - moving_mean(axial, reach) ** 2, 0)


def _sustained(values: Floats, reach: int) -> Floats:
    return moving_mean(moving_mean(values, reach), reach)


def _lever(line: Timeline, own: Floats, pivoting: Floats, shaft: Floats, reach: int) -> float:
    """The height at which pivoting explains the sensor's acceleration, where the shaft is calm."""
    felt, turned = _sustained(own, reach)[::reach], _sustained(pivoting, reach)[::reach]
    calm = moving_mean(_jolts(line, own, shaft, reach), reach)[::reach] < _QUIET[0] ** 2
    some = np.flatnonzero(calm & (lengths(turned) > 0.1))
    some = some[:: 1 + len(some) // 2000]
    if len(some) < 10:
        return 0.0
    levers = np.arange(0, _LONGEST_LEVER, 0.05)
    misses = np.sqrt(np.linalg.norm(felt[some] - levers[:, None, None] * turned[some], axis=2)).sum(
        axis=1
    )
    return float(levers[np.argmin(misses)])


def _quiet(line: Timeline, own: Floats, shaft: Floats, reach: int) -> tuple[Indices, Indices]:
    """The spans in which the foot feels gravity and little else."""
    sideways = _SIDEWAYS * lengths(_sustained(own, reach))
    unrest = np.sqrt(_jolts(line, own, shaft, reach) + sideways**2)
    walking = moving_mean((unrest > _QUIET[0] * 2).astype(float), round(1 / line.period)) > 1e-6
    usual = np.percentile(unrest[walking], 20) if walking.any() else 0.0
    return line.runs(unrest < np.clip(3 * usual, *_QUIET), _REACH / 2)


def _standing(motion: _Motion, first: Indices, last: Indices) -> tuple[Indices, Indices]:
    """Without the lulls in mid-swing: brief spans that the foot speeds into and slows out of."""
    while len(first) > 2:
        lasting = motion.line.time[last] - motion.line.time[first]
        change, moved = _between(motion, first, last)
        seconds = motion.line.time[first[1:]] - motion.line.time[last[:-1]]
        speeding = lengths(change) > np.maximum(0.15, 0.8 * lengths(moved) / seconds)
        into, out = change[:-1], change[1:]
        passing = -np.einsum("ij,ij->i", into, out) > 0.25**2
        passing &= speeding[:-1] & speeding[1:]
        lull = np.r_[False, passing & (lasting[1:-1] < 0.8), False]
        lull[1:-1] &= lasting[1:-1] < np.minimum(lasting[:-2], lasting[2:])
        lull[1:-1] |= lasting[1:-1] < np.minimum(0.2 * np.maximum(lasting[:-2], lasting[2:]), 0.15)
        if not lull.any():
            break
        first, last = first[~lull], last[~lull]
    return first, last


def _between(motion: _Motion, first: Indices, last: Indices) -> tuple[Floats, Floats]:
    """From each quiet span to the next, horizontally: the velocity gained, and the way made if
    that gain is put down to the jolts."""
    line, near = motion.line, round(0.4 / motion.line.period)
    leave, land = last[:-1], first[1:]
    before = span_means(motion.felt, np.maximum(first[:-1], leave - near), leave)
    after = span_means(motion.felt, land, np.minimum(last[1:], land + near))
    seconds = (line.time[land] - line.time[leave])[:, None]

    def risen(values: Floats) -> tuple[Floats, Floats]:
        way = line.integral(values)
        return values[land] - values[leave], way[land] - way[leave] - seconds * values[leave]

    (change, moved), (doubt, doubted) = risen(motion.gained), risen(motion.doubt[:, None])
    change -= seconds * (before + after) / 2
    moved -= seconds**2 * (2 * before + after) / 6 + change * doubted / np.maximum(doubt, 1e-12)
    up = (before + after) / lengths(before + after)[:, None]
    return np.cross(up, np.cross(change, up)), np.cross(up, np.cross(moved, up))


def _crossings(motion: _Motion, first: Indices, last: Indices) -> tuple[Mask, Mask, Mask, Floats]:
    """For the motion between quiet spans: whether it takes the foot elsewhere, whether it is a
    mere stir, whether it ends at rest, and how far it tilts the shaft."""
    line, leave, land = motion.line, last[:-1], first[1:]
    change, moved = _between(motion, first, last)
    seconds, stride = line.time[land] - line.time[leave], lengths(moved)
    moments = np.rint(np.linspace(leave, land, 9)).astype(int)
    sweep = np.linalg.norm(motion.shaft[moments] - motion.shaft[leave], axis=2).max(axis=0)
    near = (seconds < LONGEST_SWING) & (line.stretch_of(leave) == line.stretch_of(land))
    far = stride > _SHORTEST_STRIDE
    unexplained = lengths(change) - 3 * np.sqrt(motion.doubt[land] - motion.doubt[leave])
    holds = near & ~far & ((seconds < 0.6) | (sweep < _LEAST_SWEEP))
    return near & far, holds, unexplained < 0.8 * stride / seconds, sweep
