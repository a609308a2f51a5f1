"""The methods that give a whole attitude, stretch by unbroken stretch."""

import numpy as np

from tiprig.drivers.recording import Floats
from tiprig.procedures.estimators.orientation.contact import smooth
from tiprig.procedures.estimators.orientation.heading import starting_at, towards_north
from tiprig.procedures.estimators.result import Mask
from tiprig.procedures.estimators.rotations import about_vertical, lengths, levelling, yaw_of
from tiprig.procedures.estimators.timeline import Timeline

_FEWEST = 10


def _resampled(at: Floats, time: Floats, values: Floats) -> Floats:
    return np.column_stack([np.interp(at, time, column) for column in values.T])


def _vqf_stretch(line: Timeline, acc: Floats, gyr: Floats, mag: Floats | None) -> Floats:
    """Offline VQF, which needs even steps and works in east, north, up."""
    from vqf import offlineVQF

    if len(line) < _FEWEST:
        x, y, z = acc.mean(axis=0)
        return np.tile(levelling((x, y, z), 1.0), (len(line), 1))
    time = line.time
    even = np.linspace(time[0], time[-1], max(len(line), round(np.ptp(time) / line.period) + 1))
    period = float(even[1] - even[0])
    uneven = len(even) != len(time) or np.abs(even - time).max() > 0.01 * period
    if uneven:
        acc, gyr = _resampled(even, time, acc), _resampled(even, time, gyr)
        mag = None if mag is None else _resampled(even, time, mag)
    if mag is None:
        quaternion = offlineVQF(gyr, acc, None, period)["quat6D"]
    else:
        mag = np.where(np.isfinite(mag).all(axis=1, keepdims=True), mag, 0.0)
        quaternion = about_vertical(offlineVQF(gyr, acc, mag, period)["quat9D"], -np.pi / 2)
    if uneven:
        flips = np.einsum("ij,ij->i", quaternion[1:], quaternion[:-1]) < 0
        quaternion[1:][np.cumsum(flips) % 2 == 1] *= -1
        quaternion = _resampled(time, even, quaternion)
    return np.asarray(quaternion / lengths(quaternion)[:, None])


def _last_yaw(quaternion: Floats, part: slice) -> float:
    return yaw_of(quaternion[part.start - 1]) if part.start else 0.0


def by_vqf(line: Timeline, acc: Floats, gyr: Floats, mag: Floats | None) -> Floats:
    quaternion = np.empty((len(line), 4))
    for part in line.stretches():
        field = None if mag is None or len(acc[part]) < _FEWEST else mag[part]
        found = _vqf_stretch(Timeline(line.time[part]), acc[part], gyr[part], field)
        quaternion[part] = (
            starting_at(found, _last_yaw(quaternion, part)) if field is None else found
        )
    return quaternion


def by_contact(
    line: Timeline,
    acc: Floats,
    gyr: Floats,
    mag: Floats | None,
    down: Mask,
    rest: Mask,
    doubt: Floats,
    constants: tuple[float, float, float],
    notes: list[str],
) -> tuple[Floats, Floats]:
    """Attitude and gyro bias. A stretch between gaps that has no contact is left to VQF."""
    quaternion, bias = np.empty((len(line), 4)), np.zeros((len(line), 3))
    for part in line.stretches():
        own = line if len(line.starts) == 1 else Timeline(line.time[part])
        if down[part].any() and len(own) >= _FEWEST:
            found, bias[part] = smooth(
                own, acc[part], gyr[part], down[part], rest[part], doubt[part], constants
            )
        else:
            found = _vqf_stretch(own, acc[part], gyr[part], None)
        northward = None if mag is None else towards_north(own, found, mag[part])
        if northward is None and mag is not None:
            notes.append(
                "The magnetic field is missing or too unsteady to give north, so yaw rests on the "
                "gyroscope. Is the magnetometer calibrated?"
            )
        quaternion[part] = (
            starting_at(found, _last_yaw(quaternion, part)) if northward is None else northward
        )
    return quaternion, bias
