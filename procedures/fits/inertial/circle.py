"""Spin axes as an accelerometer sees them: normals of the circles that gravity traces.

Centripetal and tangential terms lie in the circle's plane, so an off-axis mount does not tilt it.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tiprig.drivers.recording import Floats
from tiprig.procedures.fits.ellipsoid import sphere_centre
from tiprig.procedures.fits.triad import Triad
from tiprig.procedures.smoothing import running_mean, running_median
from tiprig.procedures.uncertainty import jacobian, mean_error

SMALLEST_RADIUS = 8.0
"""In deviations of the noise across the plane."""
SMOOTHING = 0.3
"""Seconds: long against a motor's vibration, and short against a turn."""
_STRETCHES = np.array(
    [
        [[1, 0, 0], [0, 0, 0], [0, 0, -1]],
        [[0, 0, 0], [0, 1, 0], [0, 0, -1]],
        [[0, 1, 0], [1, 0, 0], [0, 0, 0]],
        [[0, 0, 1], [0, 0, 0], [1, 0, 0]],
        [[0, 0, 0], [0, 0, 1], [0, 1, 0]],
    ]
)


@dataclass(frozen=True)
class Circle:
    """In raw units."""

    normal: Floats
    plane: Floats
    """(2, 3): directions in the plane, right-handed about `normal`."""
    points: Floats
    """(n, 2): the samples, along those directions."""
    tilt_errors: Floats
    """(2,): standard uncertainty of `normal` towards each."""
    axis: int
    """The sensor axis nearest to `normal`, which points along it."""

    def phase(self, samples: Floats) -> Floats:
        """The angle through which the sensor has turned about `normal`, at each raw sample."""
        across, along = (samples @ self.plane.T - sphere_centre(self.points)).T
        return -np.unwrap(np.arctan2(along, across))


def steadied(samples: Floats, rate: float) -> Floats:
    """Finite samples without their spikes and their vibration.

    A vibration that is oblique to the circle would tilt it. A linear filter keeps its plane.
    """
    middle = running_median(samples, ends="mirror")
    jumps = np.linalg.norm(samples - middle, axis=1, keepdims=True)
    samples = np.where(jumps <= 5 * np.quantile(jumps, 0.9), samples, middle)
    half = min(round(SMOOTHING * rate / 2), len(samples) // 50)
    padded = np.pad(samples, ((2 * half, 2 * half), (0, 0)), mode="reflect")
    return running_mean(running_mean(padded, 2 * half + 1), 2 * half + 1)


def fit_circle(samples: Floats, rate: float = 100.0) -> Circle | None:
    """None where gravity traces no circle, as on an upright rotor."""
    samples = samples[np.isfinite(samples).all(axis=1)]
    if len(samples) < 30:
        return None
    samples = steadied(samples, rate)[:: max(min(len(samples) // 500, round(0.05 * rate)), 1)]
    offsets = samples - samples.mean(axis=0)
    variances, vectors = np.linalg.eigh(offsets.T @ offsets / len(offsets))
    axis = int(np.abs(vectors[:, 0]).argmax())
    normal = vectors[:, 0] * np.sign(vectors[axis, 0])
    if 2 * variances[1] <= max(SMALLEST_RADIUS**2 * variances[0], 0.2 * variances[2]):
        return None
    plane = np.array([vectors[:, 1], np.cross(normal, vectors[:, 1])])
    heights = offsets @ normal
    errors = [mean_error(heights * along) for along in plane @ offsets.T] / variances[1:]
    return Circle(normal, plane, samples @ plane.T, errors, axis)


def _at_full_speed(points: Floats) -> Floats:
    """Leaves out the rests and ramps, in which the centripetal term shifts the circle."""
    lag = max(len(points) // 100, 1)
    chords = np.linalg.norm(points[lag:] - points[:-lag], axis=1)
    full = chords > 0.9 * np.median(chords[chords > 0.5 * np.quantile(chords, 0.95)])
    steady = full[: -3 * lag] & full[3 * lag :]
    return points[2 * lag : -2 * lag][steady] if steady.sum() > 20 else points


def shape_from_circles(circles: Sequence[Circle]) -> Triad | None:
    """The accelerometer's response, up to its scale, that makes every traced ellipse a circle.

    This stands in for the still poses. It needs steady spins about all three axes.
    """
    if len({circle.axis for circle in circles}) < 3:
        return None
    slopes, errors = [], []
    for circle in circles:
        points = _at_full_speed(circle.points - circle.points.mean(axis=0))
        offsets = points @ circle.plane
        terms = np.einsum("ni,kij,nj->nk", offsets, _STRETCHES, offsets)
        terms = np.column_stack([terms, (offsets**2).sum(axis=1)])
        shifts = np.column_stack([np.ones(len(offsets)), points])
        terms -= shifts @ np.linalg.lstsq(shifts, terms)[0]
        slopes.append(terms[:, :-1])
        errors.append(terms[:, -1])
    influence = np.linalg.pinv(np.vstack(slopes))
    stretch = -influence @ np.concatenate(errors)
    if np.abs(stretch).max() > 0.2:
        return None
    residuals = np.concatenate(errors) + np.vstack(slopes) @ stretch
    variance = mean_error(residuals) ** 2 * len(residuals)

    def parameters(point: Floats) -> Floats:
        metric = np.eye(3) + np.tensordot(point, _STRETCHES, 1)
        return np.r_[np.linalg.cholesky(np.linalg.inv(metric)).ravel(), np.zeros(3)]

    effects = jacobian(parameters, stretch, np.full(5, 1e-6)) @ influence
    best = parameters(stretch)
    return Triad(best[:9].reshape(3, 3), best[9:], {"noise": variance * effects @ effects.T})
