"""The advance plane, and the shaft's angles in and across it (Brull 2020, section 4)."""

import math

import numpy as np

from tiprig.drivers.recording import Floats
from tiprig.procedures.estimators.compiled import Kernel, helper
from tiprig.procedures.estimators.result import Indices, Stances
from tiprig.procedures.estimators.rotations import row4, shaft

_LEAST_SWEEP = np.radians(1.0) / np.sqrt(12)
"""A shaft that sweeps under a degree in a stance shows no direction."""


def advance_plane(quaternion: Floats, stances: Stances) -> tuple[Floats, Floats, Floats]:
    """The heading of each stance, and the anteroposterior and lateromedial angle of each sample.

    The heading is the principal axis of the shaft's horizontal projection, pointing the way that
    the handle moved. It holds from one initial contact to the next.
    """
    along, across, up = np.empty((3, len(quaternion)))
    heading = _in_plane(quaternion, stances.initial, stances.terminal, along, across, up)
    return heading, np.arctan2(along, up, out=along), np.arctan2(across, up, out=across)


@Kernel
def _in_plane(
    quaternion: Floats,
    initial: Indices,
    terminal: Indices,
    along: Floats,
    across: Floats,
    up: Floats,
) -> Floats:
    """The headings. Fills in the shaft along, across and above each: eq. 5, with R_z(-θ)."""
    count, headings = len(quaternion), np.empty(len(initial))
    for j in range(len(initial)):
        cycle = range(initial[j] if j else 0, initial[j + 1] if j + 1 < len(initial) else count)
        for k in cycle:
            along[k], across[k], up[k] = shaft(row4(quaternion, k))
        headings[j] = _heading(along, across, initial[j], terminal[j])
        cosine, sine = math.cos(headings[j]), math.sin(headings[j])
        for k in cycle:
            north, west = float(along[k]), float(across[k])
            along[k], across[k] = cosine * north + sine * west, cosine * west - sine * north
    return headings


@helper
def _heading(north: Floats, west: Floats, first: int, last: int) -> float:
    centre = moment = 0j
    for k in range(first, last + 1):
        lean = complex(north[k], west[k])
        centre, moment = centre + lean, moment + lean * lean
    moment = moment / (last + 1 - first) - (centre / (last + 1 - first)) ** 2
    if abs(moment) < _LEAST_SWEEP**2:
        return math.nan
    axis = math.atan2(moment.imag, moment.real) / 2
    ahead = (north[last] - north[first]) * math.cos(axis) + (west[last] - west[first]) * math.sin(
        axis
    )
    return axis if ahead >= 0 else axis - math.copysign(math.pi, axis)
