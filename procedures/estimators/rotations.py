"""Quaternions as w, x, y, z, turning the crutch frame into the global one.

The helpers take components, so that they serve one sample in a kernel, or `array.T` for all.
"""

import math
from typing import Any

import numpy as np

from tiprig.drivers.recording import Floats
from tiprig.procedures.estimators.compiled import helper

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
def levelling(vector: Three, share: float) -> Four:
    """That share of the shortest turn which brings `vector` upright."""
    x, y, z = vector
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
    w, x, y, z = quaternion.T
    return np.column_stack(
        [cosine * w - sine * z, cosine * x - sine * y, cosine * y + sine * x, cosine * z + sine * w]
    )


def to_angles(quaternion: Floats) -> tuple[Floats, Floats, Floats]:
    """Intrinsic yaw, pitch and roll."""
    w, x, y, z = quaternion.T
    return (
        np.arctan2(w * z + x * y, 0.5 - y * y - z * z),
        np.arcsin(np.clip(2 * (w * y - x * z), -1, 1)),
        np.arctan2(w * x + y * z, 0.5 - x * x - y * y),
    )


def lengths(vectors: Floats) -> Floats:
    return np.asarray(np.sqrt(np.einsum("ij,ij->i", vectors, vectors)))
