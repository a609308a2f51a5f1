"""The ellipsoid on which the readings of a constant field lie, found with no starting guess."""

from dataclasses import dataclass

import numpy as np

from tiprig.drivers.errors import BadCapture
from tiprig.drivers.recording import Floats
from tiprig.procedures.fits.triad import unit

LOWER = np.tril_indices(3)
UNKNOWNS = 9
SKEWS = [1, 3, 4]
"""The unknowns that lie off the diagonal."""


@dataclass(frozen=True)
class Ellipsoid:
    """|shape @ (point - centre)| = 1, with `shape` lower-triangular."""

    shape: Floats
    centre: Floats

    @property
    def skews(self) -> Floats:
        """About the angles, in rad, by which the axes are out of square."""
        return (self.shape / np.diag(self.shape))[LOWER][SKEWS]

    def normalise(self, points: Floats) -> Floats:
        return (points - self.centre) @ self.shape.T

    def residuals(self, points: Floats) -> Floats:
        """Relative errors in the size of the field."""
        return np.linalg.norm(self.normalise(points), axis=1) - 1

    def design(self, points: Floats) -> Floats:
        """The slopes of `residuals` along the steps that `moved` takes."""
        return design(self.normalise(points))

    def moved(self, step: Floats) -> "Ellipsoid":
        """After a step of six relative changes of shape and three of centre."""
        change = np.eye(3)
        change[LOWER] += step[:6]
        return Ellipsoid(change @ self.shape, self.centre + np.linalg.solve(self.shape, step[6:]))


def design(points: Floats) -> Floats:
    """What each point near the unit sphere tells of the nine unknowns."""
    directions = unit(points)
    return np.column_stack([directions[:, LOWER[0]] * points[:, LOWER[1]], -directions])


def dilution(directions: Floats, square: bool = False) -> float:
    """The error of the least known combination of unknowns, for a unit error at each direction.

    `square` takes the angles between the axes as known.
    """
    slopes = np.delete(design(directions), SKEWS if square else [], axis=1)
    if len(slopes) < slopes.shape[1]:
        return np.inf
    return float(1 / max(np.linalg.svd(slopes, compute_uv=False)[-1], 1e-12))


def flatness(points: Floats) -> float:
    """A cloud's thickness over its length."""
    spread = np.linalg.svd(points - points.mean(axis=0), compute_uv=False)
    return float(spread[-1] / spread[0]) if len(points) > 3 and spread[0] else 0.0


def sphere_centre(points: Floats) -> Floats:
    """The centre of the nearest sphere or, for points in two dimensions, circle."""
    middle = points.mean(axis=0)
    offsets = points - middle
    squares = (offsets**2).sum(axis=1)
    return middle + np.linalg.lstsq(2 * offsets, squares - squares.mean())[0]


def fit_ellipsoid(
    points: Floats,
    weights: Floats | None = None,
    stiffness: float = 0.0,
    start: Ellipsoid | None = None,
) -> Ellipsoid:
    """Least squares on the size of the field, started from a linear fit.

    `stiffness` holds the skews near zero, as the root of a weight.
    """
    root = np.ones(len(points)) if weights is None else np.sqrt(weights)
    fit = start or _linear_fit(points, root, square=bool(stiffness))
    for _ in range(50):
        slopes = np.vstack(
            [fit.design(points) * root[:, None], stiffness * np.eye(UNKNOWNS)[SKEWS]]
        )
        errors = np.r_[fit.residuals(points) * root, stiffness * fit.skews]
        step = np.linalg.lstsq(slopes, -errors)[0]
        if np.abs(step).max() > 0.9:
            break
        fit = fit.moved(step)
        if np.abs(step).max() < 1e-8:
            return fit
    raise _no_ellipsoid()


def _linear_fit(points: Floats, root: Floats, square: bool) -> Ellipsoid:
    middle, size = points.mean(axis=0), points.std(axis=0).max()
    scaled = (points - middle) / size
    terms = np.column_stack([scaled[:, LOWER[0]] * scaled[:, LOWER[1]], scaled])
    terms[:, SKEWS] *= not square
    solution = np.linalg.lstsq(terms * root[:, None], root)[0]
    quadric = np.zeros((3, 3))
    quadric[LOWER] = solution[:6]
    quadric = (quadric + quadric.T) / 2
    if np.linalg.eigvalsh(quadric)[0] <= 1e-9:
        raise _no_ellipsoid()
    centre = -np.linalg.solve(quadric, solution[6:]) / 2
    spread = np.linalg.inv(quadric) * (1 + centre @ quadric @ centre) * size**2
    return Ellipsoid(np.tril(np.linalg.inv(np.linalg.cholesky(spread))), middle + size * centre)


def _no_ellipsoid() -> BadCapture:
    return BadCapture(
        "The readings do not lie on an ellipsoid: they cover too few directions, or a channel is "
        "faulty or wrongly named. Check the columns, and turn the tip to face every way."
    )
