"""The model of a three-axis sensor: raw = S·T·M·u + b.

S holds the gains, T is unit lower-triangular (non-orthogonality), and M is a rotation.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from tiprig.drivers.recording import Floats
from tiprig.procedures.uncertainty import jacobian


@dataclass(frozen=True)
class Triad:
    response: Floats
    """S·T·M."""
    bias: Floats
    covariances: dict[str, Floats] = field(default_factory=dict)
    """Of `parameters`, by source of uncertainty."""
    freedom: dict[str, float] = field(default_factory=dict)
    """Degrees of freedom of the sources that rest on few data."""

    @property
    def matrix(self) -> Floats:
        return np.linalg.inv(self.response)

    @property
    def parameters(self) -> Floats:
        """`response` row by row, then `bias`."""
        return np.r_[self.response.ravel(), self.bias]

    @property
    def gains(self) -> Floats:
        return np.diag(self._lower).copy()

    @property
    def rotation(self) -> Floats:
        """M."""
        return np.linalg.solve(self._lower, self.response)

    @property
    def skews(self) -> Floats:
        """By how much the x-y, x-z and y-z sensing axes are closer than a right angle."""
        directions = unit(self.response)
        return np.arcsin((directions @ directions.T)[np.triu_indices(3, 1)])

    @property
    def _lower(self) -> Floats:
        return np.linalg.cholesky(self.response @ self.response.T)

    def correct(self, raw: Floats) -> Floats:
        return (raw - self.bias) @ self.matrix.T

    def propagate(self, function: Callable[["Triad"], Floats]) -> dict[str, Floats]:
        """The covariance of a function of this triad, by source."""
        steps = np.full(12, 1e-6 * np.abs(self.response).max())
        slopes = jacobian(
            lambda point: function(Triad(point[:9].reshape(3, 3), point[9:])),
            self.parameters,
            steps,
        )
        return {source: slopes @ part @ slopes.T for source, part in self.covariances.items()}


def summed(*budgets: Mapping[str, Floats]) -> dict[str, Floats]:
    """Independent covariances, added source by source."""
    total: dict[str, Floats] = {}
    for budget in budgets:
        for source, part in budget.items():
            total[source] = total.get(source, 0.0) + part
    return total


def scale_covariance(response: Floats, relative: float) -> Floats:
    """The covariance of the parameters from an error that scales all gains alike."""
    effect = relative * np.r_[response.ravel(), np.zeros(3)]
    return np.outer(effect, effect)


def turn_effects(response: Floats) -> Floats:
    """(12, 3): how the parameters change with a small turn of the corrected frame."""
    return np.vstack([cross_matrix(response).reshape(9, 3), np.zeros((3, 3))])


def unit(vectors: Floats) -> Floats:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def angle_between(first: Floats, second: Floats) -> Floats:
    return np.arccos(np.clip((unit(first) * unit(second)).sum(axis=-1), -1, 1))


def cross_matrix(vectors: Floats) -> Floats:
    """The matrices that take the cross product with these vectors."""
    return np.cross(np.eye(3), vectors[..., None, :])


def rotation_about(vectors: Floats) -> Floats:
    """Rotation matrices from rotation vectors (Rodrigues)."""
    angle = np.linalg.norm(vectors, axis=-1)[..., None, None]
    cross = cross_matrix(vectors)
    half = np.sinc(angle / (2 * np.pi))
    return np.eye(3) + np.sinc(angle / np.pi) * cross + half**2 / 2 * (cross @ cross)


def rotation_vector(rotation: Floats) -> Floats:
    """The inverse of `rotation_about`, for one rotation of under half a turn."""
    sine = (rotation - rotation.T)[[2, 0, 1], [1, 2, 0]] / 2
    size = np.linalg.norm(sine)
    return sine * np.arctan2(size, (np.trace(rotation) - 1) / 2) / size if size else sine


def nearest_rotation(matrix: Floats) -> Floats:
    """For `matrix` = Σ to·fromᵀ, the rotation that best turns each `from` into its `to`."""
    left, _, right = np.linalg.svd(matrix)
    return left @ np.diag([1, 1, np.linalg.det(left @ right)]) @ right
