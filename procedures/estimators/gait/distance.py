"""Position by the inverted-pendulum model of the thesis, 4.2.3, and strides between contacts."""

from dataclasses import dataclass, field

import numpy as np

from tiprig.drivers.recording import Floats
from tiprig.procedures.estimators.gait.phases import GRAVITY, MARGIN, Phases
from tiprig.procedures.estimators.result import Indices, Mask
from tiprig.procedures.estimators.rotations import lengths, pivot_velocity, rotated, shaft
from tiprig.procedures.estimators.timeline import SLACK, Timeline

LONGEST_SWING = 3.0
"""Seconds. After longer in the air, the integral of acceleration says nothing."""
_SAME_PLACE = 0.05
_LIFTING = 1.0
"""m/s² of change at the end of a stance that pivoting alone does not make."""


@dataclass
class Track:
    """Where the integration stands at a sample, so that it can go on from there."""

    velocity: Floats = field(default_factory=lambda: np.zeros(3))
    position: Floats = field(default_factory=lambda: np.zeros(3))
    airborne: float = 0.0


@dataclass(frozen=True)
class Strides:
    samples: Indices
    points: Floats
    lengths: Floats
    """NaN across a gap or a long time in the air."""
    path: float


def planted(line: Timeline, phases: Phases, acc: Floats) -> Mask:
    """Where the pendulum holds: the stance, up to the first sign of lifting.

    Terminal contact is a peak of acceleration, so it may come after the foot has begun to move,
    and the speed lost there would be missing from the whole swing.
    """
    safe = np.maximum(line.before(line.time[phases.last] - MARGIN), phases.initial)
    end, going = safe.copy(), np.arange(len(safe))
    while len(going := going[end[going] + 2 <= phases.terminal[going]]):
        going = going[lengths(acc[end[going] + 2] - acc[safe[going]]) < _LIFTING]
        end[going] += 1
    return line.covering(phases.initial, end)


def local_gravity(acc: Floats, still: Mask) -> float:
    """Eq. 4.15: what this accelerometer reads when nothing moves."""
    chosen = np.flatnonzero(still)
    chosen = chosen[:: 1 + len(chosen) // 5000]
    return float(np.median(lengths(acc[chosen]))) if len(chosen) else GRAVITY


def inertial(quaternion: Floats, acc: Floats, gravity: float) -> Floats:
    """Eq. 4.14 and 4.15."""
    result = rotated(quaternion, acc)
    result[:, 2] -= gravity
    return result


def high_passed(line: Timeline, acceleration: Floats) -> Floats:
    """A linear-phase FIR filter that stops 0.02 Hz and passes 0.2 Hz, without its delay."""
    from scipy.signal import firwin, oaconvolve

    rate = 1 / line.period
    taps = firwin(2 * round(9.2 * rate) + 1, 0.11, fs=rate)
    return np.asarray(acceleration - oaconvolve(acceleration, taps[:, None], "same", axes=0))


def travel(
    line: Timeline,
    acceleration: Floats,
    quaternion: Floats,
    gyr: Floats,
    down: Mask,
    geometry: tuple[float, float],
    track: Track,
    doubt: Floats | None = None,
) -> Floats:
    """Positions, by eq. 4.16 to 4.18. `track` is moved from the first sample to the last.

    `geometry` is the lever and the foot radius. With `doubt`, the variance that each sample adds
    to the velocity, what is left over at a landing is shared back over the swing.
    """
    pivoting = pivot_velocity(quaternion[down].T, gyr[down].T, *geometry)
    known = down | (line.step == 0)
    previous = np.maximum.accumulate(np.where(known, np.arange(len(line)), 0))
    airborne = line.time - line.time[previous]
    airborne[previous == 0] += 0 if down[0] else track.airborne
    lost, track.airborne = airborne > LONGEST_SWING + SLACK, float(airborne[-1])
    swing, landing, share = _swings(line, known, previous, doubt)
    position = np.empty((3, len(line)))
    for axis in range(3):  # one at a time, since a day's recording is large
        velocity = line.integral(acceleration[:, axis])
        offset = -velocity
        offset[0] = track.velocity[axis]
        offset[down] = pivoting[axis] - velocity[down]
        velocity += offset[previous]
        velocity[swing] += share * (offset[landing] - offset[previous[swing]])
        velocity[lost] = 0
        position[axis] = line.integral(velocity) + track.position[axis]
        track.velocity[axis], track.position[axis] = velocity[-1], position[axis, -1]
    return position.T


def _swings(
    line: Timeline, known: Mask, previous: Indices, doubt: Floats | None
) -> tuple[Indices, Indices, Floats]:
    """The samples in the air, the landing after each, and its share of the doubt until then."""
    if doubt is None:
        return previous[:0], previous[:0], np.empty(0)
    anchors, swing = np.flatnonzero(known), np.flatnonzero(~known)
    swing = swing[swing < anchors[-1]]
    landing = anchors[np.searchsorted(anchors, swing)]
    unbroken = line.step[landing] > 0
    swing, landing, total = swing[unbroken], landing[unbroken], np.cumsum(doubt)
    start = total[previous[swing]]
    return swing, landing, (total[swing] - start) / (total[landing] - start)


def strides(
    line: Timeline,
    position: Floats,
    quaternion: Floats,
    lever: float,
    phases: Phases,
    down: Mask,
) -> Strides:
    """Between the middles of the stances, and the places of rest that are not one of those."""
    first, last = line.runs(down, 0.0)
    middles = (phases.initial + phases.terminal) // 2
    rests = (first + last) // 2
    rests = rests[~line.covering(phases.initial, phases.terminal)[rests]]
    samples = np.sort(np.r_[middles, rests])
    points = position[samples] - lever * np.column_stack(shaft(quaternion[samples].T))
    is_rest, stretch = np.isin(samples, rests), line.stretch_of(samples)
    near = (lengths(np.diff(points[:, :2], axis=0)) < _SAME_PLACE) & (np.diff(stretch) == 0)
    keep = np.ones(len(samples), bool)
    keep[1:] &= ~(near & is_rest[1:])
    keep[:-1] &= ~(near & is_rest[:-1] & ~is_rest[1:])
    samples, points = samples[keep], points[keep]
    landings = first[1:][line.time[first[1:]] - line.time[last[:-1]] > LONGEST_SWING]
    breaks = np.searchsorted(np.sort(np.r_[landings, line.starts]), samples, "right")
    measured = np.diff(breaks) == 0
    steps = np.where(measured, lengths(np.diff(points[:, :2], axis=0)), np.nan)
    way = np.r_[0, np.cumsum(lengths(np.diff(position[:, :2], axis=0)))]
    return Strides(samples, points, steps, float(np.diff(way[samples])[measured].sum()))
