"""Accelerometer gains, bias and non-orthogonality from still poses, in which |u| = g."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tiprig.drivers.errors import BadCapture
from tiprig.drivers.recording import Floats
from tiprig.procedures.fits.ellipsoid import (
    UNKNOWNS,
    Ellipsoid,
    design,
    dilution,
    fit_ellipsoid,
    flatness,
    sphere_centre,
)
from tiprig.procedures.fits.inertial.still import Still
from tiprig.procedures.fits.triad import Triad, scale_covariance, unit
from tiprig.procedures.uncertainty import jacobian

FEWEST_POSES = UNKNOWNS + 1
MOST_DILUTION = 30.0
"""Twelve evenly spread poses give 1.1."""
SMALLEST_OUTLIER = 1e-3
"""Relative to gravity. A pose nearer than this to the others' fit is never rejected."""
MOST_SCATTER = 0.02


@dataclass(frozen=True)
class PoseFit:
    ellipsoid: Ellipsoid
    residuals: Floats
    """Relative to gravity, as are the variances."""
    variances: Floats
    """Of each residual, from the noise of its pose."""
    influence: Floats
    """(9, poses): how each residual moves the unknowns."""
    leverage: Floats

    @property
    def freedom(self) -> int:
        return len(self.residuals) - UNKNOWNS

    @property
    def left_out(self) -> Floats:
        """Each pose's error under a fit to the others; NaN where they cannot fix the fit."""
        return self.residuals / np.where(self.leverage < 0.99, 1 - self.leverage, np.nan)

    @property
    def excess(self) -> float:
        """The variance between poses that their noise does not explain."""
        explained = (1 - self.leverage) @ self.variances
        return max(float(self.residuals @ self.residuals - explained) / self.freedom, 0.0)


def distinct(poses: Sequence[Still]) -> Floats:
    """The means of the poses that lie about 9° or more from all earlier ones."""
    means = np.array([pose.mean for pose in poses]).reshape(-1, 3)
    distances = np.linalg.norm(means[:, None] - means, axis=2)
    apart = max(0.08 * distances.max(), 10 * min(pose.noise for pose in poses)) if poses else 0
    kept: list[int] = []
    for index in range(len(means)):
        if np.all(distances[index, kept] > apart):
            kept.append(index)
    return means[kept]


def check_spread(poses: Sequence[Still]) -> None:
    """Refuse poses that cannot fix nine unknowns, however well they would fit."""
    means = distinct(poses)
    if len(means) < FEWEST_POSES:
        raise BadCapture(
            f"Too few still poses: found {len(means)} distinct "
            f"{'pose' if len(means) == 1 else 'poses'}, but nine unknowns and a check need at "
            f"least {FEWEST_POSES}. Record 15 or more, a few seconds each, facing all ways."
        )
    if flatness(means) < 0.05:
        raise BadCapture(
            "The poses are coplanar: gravity stayed in one plane, so one axis was never tested. "
            "Add poses that tip the sensor about another axis."
        )
    if dilution(unit(means - sphere_centre(means))) > MOST_DILUTION:
        raise BadCapture(
            "The poses are clustered, or lie on one or two circles, so they do not cover enough "
            "directions. Add poses that face other ways, slanted ones too."
        )


def fit_poses(poses: Sequence[Still], weighted: bool = True) -> PoseFit:
    """A noisy pose weighs less; a long one never weighs more than a typical one."""
    means, errors = np.array([p.mean for p in poses]), np.array([p.error for p in poses])
    noise = (errors**2).sum(axis=1)
    typical = 2 * np.median(noise)
    weights = 1 / np.maximum(noise, typical) if weighted and typical else np.ones(len(poses))
    ellipsoid = fit_ellipsoid(means, weights)
    slopes = ellipsoid.design(means)
    influence = np.linalg.pinv(slopes * np.sqrt(weights)[:, None]) * np.sqrt(weights)
    leverage = (slopes * influence.T).sum(axis=1)
    variances = pose_variances(ellipsoid, poses)
    return PoseFit(ellipsoid, ellipsoid.residuals(means), variances, influence, leverage)


def pose_variances(ellipsoid: Ellipsoid, poses: Sequence[Still]) -> Floats:
    gradients = unit(ellipsoid.normalise(np.array([p.mean for p in poses]))) @ ellipsoid.shape
    return ((gradients * [pose.error for pose in poses]) ** 2).sum(axis=1)


def find_bad_poses(poses: Sequence[Still]) -> list[list[int]]:
    """Poses that disagree with the rest, worst first, up to one in five.

    Each entry holds one index, or several where the poses cannot tell which of them is at fault.
    """
    from scipy.special import stdtrit

    suspects: list[list[int]] = []
    kept, confirmed = list(range(len(poses))), 0
    while len(suspects) < len(poses) // 5 and len(kept) >= UNKNOWNS + 3:
        try:
            fit = fit_poses([poses[index] for index in kept])
        except BadCapture:
            break
        relief = np.nan_to_num(fit.residuals * fit.left_out)
        worst = int(relief.argmax())
        rest = max(fit.residuals @ fit.residuals - relief[worst], 0.0) / (fit.freedom - 1)
        rest = max(rest, fit.variances[worst], float(np.median(fit.variances)))
        if not abs(fit.left_out[worst]) > SMALLEST_OUTLIER:
            break
        rivals = np.flatnonzero(relief >= relief[worst] - 4 * rest - 1e-3 * relief[worst])
        suspects.append([kept[worst], *(kept[index] for index in rivals if index != worst)])
        if relief[worst] > rest * stdtrit(fit.freedom - 1, 1 - 0.005 / len(kept)) ** 2:
            confirmed = len(suspects)
        del kept[worst]
    return suspects[:confirmed]


def check_scatter(fit: PoseFit) -> None:
    scatter = math.sqrt(fit.residuals @ fit.residuals / fit.freedom)
    if scatter > MOST_SCATTER:
        raise BadCapture(
            f"The poses disagree on the size of gravity by {scatter:.1%}: a channel is clipped, "
            "frozen or out of step, or the tip was moving. Check the channels, and record again."
        )


def to_triad(fit: PoseFit, scatter: PoseFit, gravity: float, gravity_error: float) -> Triad:
    """The sensor in its own frame (M = I). `scatter` may hold more poses than were fitted."""

    def parameters(step: Floats) -> Floats:
        moved = fit.ellipsoid.moved(step)
        return np.r_[np.linalg.inv(moved.shape).ravel() / gravity, moved.centre]

    best = parameters(np.zeros(UNKNOWNS))
    effects = jacobian(parameters, np.zeros(UNKNOWNS), np.full(UNKNOWNS, 1e-6)) @ fit.influence
    response = best[:9].reshape(3, 3)
    covariances = {
        "noise": effects * fit.variances @ effects.T,
        "drift": scatter.excess * effects @ effects.T,
        "gravity": scale_covariance(response, gravity_error / gravity),
    }
    return Triad(response, best[9:], covariances, {"drift": scatter.freedom})


def most_informative(done: Floats, candidates: Floats) -> int:
    """The candidate direction of which the poses so far say least (D-optimal choice)."""
    known = design(done.reshape(-1, 3))
    covariance = np.linalg.inv(known.T @ known + 1e-3 * np.eye(UNKNOWNS))
    slopes = design(candidates)
    return int(np.round((slopes @ covariance * slopes).sum(axis=1), 6).argmax())
