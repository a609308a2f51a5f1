"""Quaternions as w, x, y, z, turning the crutch frame into the global one.

The helpers take components, so that they serve one sample in a kernel, or `array.T` for all.
"""

import math
from typing import Any

import numpy as np

from tiprig.drivers.recording import Floats
from tiprig.procedures.estimators.compiled import Kernel, helper

_BLOCK = 8192
"""Rows that stay in the CPU's cache."""

Three = tuple[Any, Any, Any]
Four = tuple[Any, Any, Any, Any]


@helper
def row3(array: Floats, row: int) -> Three:
    return float(array[row, 0]), float(array[row, 1]), float(array[row, 2])


@helper
def row4(array: Floats, row: int) -> Four:
    return float(array[row, 0]), float(array[row, 1]), float(array[row, 2]), float(array[row, 3])


@helper
def multiply(first: Any, second: Any) -> Four:
    a, b, c, d = first
    w, x, y, z = second
    return (
        (a * w - b * x) - (c * y + d * z),
        (a * x + b * w) + (c * z - d * y),
        (a * y - b * z) + (c * w + d * x),
        (a * z + b * y) - (c * x - d * w),
    )


@helper
def cross(first: Any, second: Any) -> Three:
    a, b, c = first
    x, y, z = second
    return b * z - c * y, c * x - a * z, a * y - b * x


@helper
def rotate(quaternion: Any, vector: Any) -> Three:
    w, a, b, c = quaternion
    x, y, z = vector
    s, t, u = cross((a, b, c), vector)
    i, j, k = cross((a, b, c), (s, t, u))
    return x + 2 * (w * s + i), y + 2 * (w * t + j), z + 2 * (w * u + k)


@helper
def shaft(quaternion: Any) -> Three:
    """The crutch's z axis in the global frame."""
    w, x, y, z = quaternion
    return 2 * (x * z + w * y), 2 * (y * z - w * x), 1 - 2 * (x * x + y * y)


@helper
def pivot_velocity(quaternion: Any, rate: Any, lever: float, foot_radius: float) -> Three:
    """Of the sensor, while a ball centred on the end of the shaft rolls without slipping."""
    x, y, z = shaft(quaternion)
    return cross(rotate(quaternion, rate), (lever * x, lever * y, lever * z + foot_radius))


@helper
def normalised(quaternion: Four) -> Four:
    w, x, y, z = quaternion
    scale = 1 / math.sqrt(w * w + x * x + y * y + z * z)
    return w * scale, x * scale, y * scale, z * scale


@helper
def turn(x: float, y: float, z: float) -> Four:
    """The unit quaternion of a rotation vector."""
    square = x * x + y * y + z * z
    if square < 0.01:  # the series is exact to 1e-12 here, and saves three slow calls
        half = 0.5 + square * (-1 / 48 + square * (1 / 3840))
        return (
            1 + square * (-1 / 8 + square * (1 / 384 - square * (1 / 46080))),
            half * x,
            half * y,
            half * z,
        )
    angle = math.sqrt(square)
    half = math.sin(angle / 2) / angle
    return math.cos(angle / 2), half * x, half * y, half * z


@helper
def _arctan_over(square: float, divisor: float) -> float:
    """atan(t) / t / divisor, from t² up to 0.2: a Padé fraction, exact to 1e-12 and quick."""
    s, q = square, square * square
    above = (34459425 + 61486425 * s) + q * ((33648615 + 5742495 * s) + 147456 * q)
    below = (34459425 + 72972900 * s) + q * ((51081030 + 13097700 * s) + 893025 * q)
    return above / (below * divisor)


@helper
def bearing(north: float, west: float) -> float:
    if north > 0 and west * west < 0.2 * north * north:
        slope = west / north
        return slope * _arctan_over(slope * slope, 1.0)
    return math.atan2(west, north)


@helper
def levelling(vector: Three, share: float) -> Four:
    """That share of the shortest turn which brings `vector` upright."""
    x, y, z = vector
    if z > 0 and x * x + y * y < 0.2 * z * z:
        scale = share * _arctan_over((x * x + y * y) / (z * z), z)
        return turn(scale * y, -scale * x, 0.0)
    across = math.sqrt(x * x + y * y)
    if across < 1e-12:
        return turn(share * math.pi if z < 0 else 0.0, 0.0, 0.0)
    scale = share * (math.atan(across / z) if z > 0 else math.atan2(across, z)) / across
    return turn(scale * y, -scale * x, 0.0)


def rotated(quaternion: Floats, vectors: Floats) -> Floats:
    return np.column_stack(rotate(quaternion.T, vectors.T))


def about_vertical(quaternion: Floats, angle: Floats | float) -> Floats:
    """These attitudes, turned about the global z axis."""
    cosine, sine = np.cos(angle / 2), np.sin(angle / 2)
    if np.ndim(angle):
        return _turned(quaternion, cosine, sine)
    turning = [[cosine, 0, 0, sine], [0, cosine, sine, 0], [0, -sine, cosine, 0]]
    return quaternion @ np.array([*turning, [-sine, 0, 0, cosine]])


@Kernel
def _turned(quaternion: Floats, cosine: Floats, sine: Floats) -> Floats:
    result = np.empty((len(quaternion), 4))
    for k in range(len(quaternion)):
        (w, x, y, z), c, s = row4(quaternion, k), float(cosine[k]), float(sine[k])
        result[k, 0], result[k, 1] = c * w - s * z, c * x - s * y
        result[k, 2], result[k, 3] = c * y + s * x, c * z + s * w
    return result


def to_angles(quaternion: Floats) -> tuple[Floats, Floats, Floats]:
    """Intrinsic yaw, pitch and roll, of rows."""
    yaw, pitch, roll = np.empty((3, len(quaternion)))
    for start in range(0, len(quaternion), _BLOCK):
        terms, rows = _terms(quaternion[start : start + _BLOCK]), slice(start, start + _BLOCK)
        np.arctan2(terms[0], terms[1], out=yaw[rows])
        np.arcsin(terms[2].clip(-1, 1), out=pitch[rows])
        np.arctan2(terms[3], terms[4], out=roll[rows])
    return yaw, pitch, roll


@Kernel
def _terms(quaternion: Floats) -> Floats:
    terms = np.empty((5, len(quaternion)))
    for k in range(len(quaternion)):
        w, x, y, z = row4(quaternion, k)
        terms[0, k], terms[1, k] = w * z + x * y, 0.5 - y * y - z * z
        terms[2, k] = 2 * (w * y - x * z)
        terms[3, k], terms[4, k] = w * x + y * z, 0.5 - x * x - y * y
    return terms


@helper
def yaw_of(quaternion: Any) -> float:
    w, x, y, z = quaternion
    return math.atan2(w * z + x * y, 0.5 - y * y - z * z)


def lengths(vectors: Floats) -> Floats:
    return np.asarray(np.sqrt(np.einsum("ij,ij->i", vectors, vectors)))
