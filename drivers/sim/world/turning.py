"""The simulator's own rotation maths, kept apart from that of fits and estimators."""

import math

import numpy as np
from numpy.typing import ArrayLike

from tiprig.drivers.recording import Floats

DEGREE = math.pi / 180
STANDARD_GRAVITY = 9.80665
X, Y, Z = np.eye(3)
AXES = {"x": X, "y": Y, "z": Z}


def unit(vector: ArrayLike) -> Floats:
    direction = np.asarray(vector, float)
    return direction / np.linalg.norm(direction)


def cross_matrix(vector: Floats) -> Floats:
    x, y, z = vector
    return np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])


def about(axis: Floats, angle: ArrayLike) -> Floats:
    """Right-handed turns about a unit axis: (3, 3) for one angle, (n, 3, 3) for n."""
    turn = np.asarray(angle, float)[..., None, None]
    cross = cross_matrix(axis)
    return np.eye(3) + np.sin(turn) * cross + (1 - np.cos(turn)) * (cross @ cross)


def from_vector(vector: Floats) -> Floats:
    """The turn by the vector's length about its direction."""
    angle = float(np.linalg.norm(vector))
    return about(vector / angle, angle) if angle else np.eye(3)


def between(start: Floats, end: Floats) -> Floats:
    """The shortest turn that takes one unit vector to another."""
    axis = np.cross(start, end)
    angle = np.arctan2(np.linalg.norm(axis), start @ end)
    if np.linalg.norm(axis) < 1e-9:
        axis = np.cross(start, np.eye(3)[np.argmin(np.abs(start))])
    return about(unit(axis), angle)


def quaternions(rotation: Floats) -> Floats:
    """(n, 3, 3) as (n, 4), scalar first and not negative."""
    (xx, xy, xz), (yx, yy, yz), (zx, zy, zz) = rotation.transpose(1, 2, 0)
    products = np.array(
        [
            [1 + xx + yy + zz, zy - yz, xz - zx, yx - xy],
            [zy - yz, 1 + xx - yy - zz, xy + yx, xz + zx],
            [xz - zx, xy + yx, 1 - xx + yy - zz, yz + zy],
            [yx - xy, xz + zx, yz + zy, 1 - xx - yy + zz],
        ]
    ).transpose(2, 0, 1)
    best = products[np.arange(len(products)), products.diagonal(axis1=1, axis2=2).argmax(axis=1)]
    length = np.linalg.norm(best, axis=1, keepdims=True)
    return best / np.where(best[:, :1] < 0, -length, length)


def axis_and_angle(rotation: Floats) -> tuple[Floats, float]:
    scalar, *vector = quaternions(rotation[None])[0]
    length = float(np.linalg.norm(vector))
    return (unit(vector), float(2 * np.arctan2(length, scalar))) if length > 1e-12 else (Z, 0.0)


def into_body(rotation: Floats, vectors: Floats) -> Floats:
    """Global vectors, one or one for each row, as the turned body sees them."""
    return (vectors[..., None, :] @ rotation)[:, 0]
