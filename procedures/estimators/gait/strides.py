"""From the sensor's path to the places where the foot stood."""

import math
from dataclasses import dataclass

import numpy as np

from tiprig.drivers.recording import Floats
from tiprig.procedures.estimators.compiled import Kernel
from tiprig.procedures.estimators.gait.distance import LONGEST_SWING
from tiprig.procedures.estimators.gait.phases import Phases
from tiprig.procedures.estimators.result import Indices, Mask
from tiprig.procedures.estimators.rotations import lengths, shaft
from tiprig.procedures.estimators.timeline import Timeline

_SAME_PLACE = 0.05


@dataclass(frozen=True)
class Strides:
    samples: Indices
    points: Floats
    lengths: Floats
    """NaN across a gap or a long time in the air."""
    paths: Floats
    """Of the sensor, over each stride."""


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
    order = np.argsort(np.r_[middles, rests])
    samples = np.r_[middles, rests][order]
    points = position[samples] - lever * np.column_stack(shaft(quaternion[samples].T))
    is_rest, stretch = order >= len(middles), line.stretch_of(samples)
    near = (lengths(np.diff(points[:, :2], axis=0)) < _SAME_PLACE) & (np.diff(stretch) == 0)
    keep = np.ones(len(samples), bool)
    keep[1:] &= ~(near & is_rest[1:])
    keep[:-1] &= ~(near & is_rest[:-1] & ~is_rest[1:])
    samples, points = samples[keep], points[keep]
    landings = first[1:][line.time[first[1:]] - line.time[last[:-1]] > LONGEST_SWING]
    breaks = np.searchsorted(np.sort(np.r_[landings, line.starts]), samples, "right")
    measured = np.diff(breaks) == 0
    steps = np.where(measured, lengths(np.diff(points[:, :2], axis=0)), np.nan)
    paths = _paths(position, samples)
    return Strides(samples, points, steps, np.where(measured, paths, np.nan))


@Kernel
def _paths(position: Floats, samples: Indices) -> Floats:
    paths = np.zeros(max(len(samples) - 1, 0))
    for j in range(len(paths)):
        way = 0.0
        for k in range(samples[j], samples[j + 1]):
            north, west = position[k + 1, 0] - position[k, 0], position[k + 1, 1] - position[k, 1]
            way += math.sqrt(north * north + west * west)
        paths[j] = way
    return paths
