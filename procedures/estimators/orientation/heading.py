"""Yaw: carried over gaps, and tied to magnetic north where the field can be trusted."""

import numpy as np

from tiprig.drivers.recording import Floats
from tiprig.procedures.estimators.rotations import about_vertical, lengths, rotated, yaw_of
from tiprig.procedures.estimators.timeline import Timeline, moving_mean

_SPACING = 0.1
_REACH = 15.0
"""Seconds to each side over which the field's direction is averaged, twice."""
_TOLERANCE = 0.05
"""A field whose strength or dip is off by this share counts for little."""


def starting_at(quaternion: Floats, yaw: float) -> Floats:
    """These attitudes, turned together so that the first has this yaw."""
    return about_vertical(quaternion, yaw - yaw_of(quaternion[0]))


def towards_north(line: Timeline, quaternion: Floats, mag: Floats) -> Floats | None:
    """Turned about the vertical only, so that steel can never tilt the crutch.

    None where the field is too unsteady to be the earth's.
    """
    some = slice(None, None, max(1, round(_SPACING / line.period)))
    field = rotated(quaternion[some], mag[some])
    known = np.isfinite(field).all(axis=1) & field.any(axis=1)
    if not known.any():
        return None
    field[~known] = 0
    parts = np.column_stack([lengths(field[:, :2]), field[:, 2]])
    usual = np.median(parts[known], axis=0)
    off = lengths(parts - usual) / (_TOLERANCE * np.hypot(*usual))
    if np.mean(off[known] < 2) < 0.3:
        return None
    weighted = field[:, :2] / (1 + off[:, None] ** 4)
    reach = round(_REACH / _SPACING)
    padded = np.pad(weighted, ((reach, reach), (0, 0)))
    north, west = moving_mean(moving_mean(padded, reach), reach)[reach:-reach].T
    covered = moving_mean(known.astype(float), reach) > 1e-6
    bearing = np.unwrap(np.arctan2(west, north)[covered])
    return about_vertical(quaternion, -np.interp(line.time, line.time[some][covered], bearing))
