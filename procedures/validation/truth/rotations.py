"""Rotation matrices, one for each sample. A gap is a row of NaN, and stays one."""

from collections.abc import Callable
from typing import Any

import numpy as np

from tiprig.drivers.recording import Floats
from tiprig.procedures.validation.truth.signals import known


def unit(vectors: Floats) -> Floats:
    length = np.linalg.norm(vectors, axis=-1, keepdims=True)
    return vectors / np.where(length > 0, length, np.nan)


def frame(z: Floats, toward_x: Floats) -> Floats:
    """Columns x, y, z: z as given, and x as near `toward_x` as a right angle allows.

    Thesis 3.5, 3.11 and 4.22 project on a vector that is not normalised; here it is.
    """
    z = unit(z)
    x = unit(toward_x - np.sum(toward_x * z, axis=-1, keepdims=True) * z)
    return np.stack([x, np.cross(z, x), z], axis=-1)


def horn(source: Floats, target: Floats) -> Floats:
    """The rotation R that minimises the sum of |R source - target|² (Horn 1987)."""
    from scipy.spatial.transform import Rotation

    return Rotation.align_vectors(target, source)[0].as_matrix()


def from_quaternions(wxyz: Floats) -> Floats:
    """q and -q give the same matrix."""
    return _where_known(wxyz, (3, 3), lambda r, q: r.from_quat(q, scalar_first=True).as_matrix())


def from_angles(yaw: Floats, pitch: Floats, roll: Floats) -> Floats:
    angles = np.column_stack([yaw, pitch, roll])
    return _where_known(angles, (3, 3), lambda r, a: r.from_euler("ZYX", a).as_matrix())


def from_vectors(vectors: Floats) -> Floats:
    """From axis times angle."""
    return _where_known(vectors, (3, 3), lambda r, v: r.from_rotvec(v).as_matrix())


def to_vectors(rotation: Floats) -> Floats:
    """Axis times angle."""
    return _where_known(rotation, (3,), lambda r, m: r.from_matrix(m).as_rotvec())


def to_angles(rotation: Floats) -> dict[str, Floats]:
    """Intrinsic yaw, pitch and roll."""
    return {
        "yaw": np.arctan2(rotation[:, 1, 0], rotation[:, 0, 0]),
        "pitch": -np.arcsin(np.clip(rotation[:, 2, 0], -1, 1)),
        "roll": np.arctan2(rotation[:, 2, 1], rotation[:, 2, 2]),
    }


def to_body(rotation: Floats, vectors: Floats) -> Floats:
    return np.einsum("nji,nj->ni", rotation, vectors)


def to_global(rotation: Floats, vectors: Floats) -> Floats:
    return np.einsum("nij,nj->ni", rotation, vectors)


def angle_between(a: Floats, b: Floats) -> Floats:
    return np.arctan2(np.linalg.norm(np.cross(a, b), axis=-1), np.sum(a * b, axis=-1))


def wrap(angle: Floats) -> Floats:
    return (angle + np.pi) % (2 * np.pi) - np.pi


def mean_angle(angle: Floats) -> float:
    return float(np.arctan2(np.nansum(np.sin(angle)), np.nansum(np.cos(angle))))


def body_rate(time: Floats, rotation: Floats) -> Floats:
    """Angular rate in the moving frame: the mean of the steps before and after each sample."""
    steps = to_vectors(rotation[:-1].transpose(0, 2, 1) @ rotation[1:]) / np.diff(time)[:, None]
    edge = np.full((1, 3), np.nan)
    return np.concatenate([edge, (steps[:-1] + steps[1:]) / 2, edge])


def _where_known(
    rows: Floats, shape: tuple[int, ...], convert: Callable[[Any, Floats], Floats]
) -> Floats:
    from scipy.spatial.transform import Rotation

    seen = known(rows)
    converted = np.full((len(rows), *shape), np.nan)
    if seen.any():
        converted[seen] = convert(Rotation, rows[seen])
    return converted
