"""Accelerometer gains, bias and non-orthogonality from still poses, in which |u| = g."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tiprig.drivers.errors import BadCapture
from tiprig.drivers.recording import Floats
from tiprig.procedures.fits.ellipsoid import (
    SKEWS,
    UNKNOWNS,
    Ellipsoid,
    design,
    dilution,
    fit_ellipsoid,
    flatness,
    sphere_centre,
)
from tiprig.procedures.fits.inertial.pose_errors import known_errors, unexplained
from tiprig.procedures.fits.inertial.still import Still
from tiprig.procedures.fits.triad import Triad, scale_covariance, unit
from tiprig.procedures.uncertainty import jacobian

FEWEST_POSES = 6
MOST_DILUTION = 30.0
"""Twelve evenly spread poses give 1.1."""
WEAK_DILUTION = 5.0
"""Beyond this, the poses need help with the angles between the axes."""
USUAL_SKEW = 0.01
"""Standard deviation of those angles, in rad, for a data sheet's cross-axis sensitivity of 2%."""
SMALLEST_OUTLIER = 1e-3
"""Relative to gravity. A pose nearer than this to the others' fit is never suspected."""
MOST_SCATTER = 0.02
_ROUGH = 1e-3


@dataclass(frozen=True)
class PoseFit:
    """Residuals and their variances are relative to gravity."""

    ellipsoid: Ellipsoid
    residuals: Floats
    variances: Floats
    """From the noise of each pose."""
    weights: Floats
    leverage: Floats
    """Each pose's share in its own fitted value. At 1, no other pose can predict it."""
    helped: bool
    """Whether the angles between the axes were held near 90°, for want of poses."""

    @property
    def freedom(self) -> float:
        return float((1 - self.leverage).sum())

    @property
    def left_out(self) -> Floats:
        """Each pose's error under a fit to the others; NaN where they cannot fix the fit."""
        return self.residuals / np.where(self.leverage < 0.99, 1 - self.leverage, np.nan)

    @property
    def excess(self) -> float:
        """The variance between poses that their noise does not explain."""
        shares = self.weights / self.weights.mean()
        surplus = shares @ (self.residuals**2 - (1 - self.leverage) * self.variances)
        return max(float(surplus) / max(shares @ (1 - self.leverage), 1.0), 0.0)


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
    """Refuse poses that cannot fix the gains and the bias, however well they would fit."""
    means = distinct(poses)
    if len(means) < FEWEST_POSES:
        raise BadCapture(
            f"Too few still poses: found {len(means)} distinct "
            f"{'pose' if len(means) == 1 else 'poses'}, but the gains and the bias need at least "
            f"{FEWEST_POSES}. Record 15 or more, a few seconds each, facing all ways."
        )
    if flatness(means) < 0.05:
        raise BadCapture(
            "The poses are coplanar: gravity stayed in one plane, so one axis was never tested. "
            "Add poses that tip the sensor about another axis."
        )
    if dilution(unit(means - sphere_centre(means)), square=True) > MOST_DILUTION:
        raise BadCapture(
            "The poses are clustered, or leave an axis untested, so they do not cover enough "
            "directions. Add poses that face other ways, with each axis up and down."
        )


def fit_poses(poses: Sequence[Still], weighted: bool = True) -> PoseFit:
    """A noisy pose weighs less; a long one never weighs more than a usual quiet one."""
    means, errors = np.array([p.mean for p in poses]), np.array([p.error for p in poses])
    offsets = means - sphere_centre(means)
    helped = dilution(unit(offsets)) > WEAK_DILUTION
    noise = (errors**2).mean(axis=1) / (offsets**2).sum(axis=1).mean()
    noise = np.maximum(noise, 2 * np.quantile(noise, 0.25)) * weighted
    spread, ellipsoid = noise + _ROUGH**2, None
    for _ in range(2):
        stiffness = helped / USUAL_SKEW
        ellipsoid = fit_ellipsoid(means, 1 / spread, stiffness, ellipsoid)
        slopes = ellipsoid.design(means) / np.sqrt(spread)[:, None]
        slopes = np.vstack([slopes, stiffness * np.eye(UNKNOWNS)[SKEWS]])
        leverage = (np.linalg.qr(slopes)[0][: len(poses)] ** 2).sum(axis=1)
        gradients = unit(ellipsoid.normalise(means)) @ ellipsoid.shape
        variances = ((gradients * errors) ** 2).sum(axis=1)
        fit = PoseFit(
            ellipsoid, ellipsoid.residuals(means), variances, 1 / spread, leverage, helped
        )
        spread = noise + fit.excess + (_ROUGH**2 if fit.freedom < 3 else 1e-18)
    return fit


def find_bad_poses(poses: Sequence[Still]) -> list[list[int]]:
    """Poses that disagree with the rest, worst first, up to one in five.

    Each entry holds one index, or several where the poses cannot tell which of them is at fault.
    """
    from scipy.special import stdtrit

    tried: list[tuple[np.ndarray, Floats]] = []
    kept, confirmed, scatter = np.arange(len(poses)), 0, 0.0
    while len(tried) < min(len(poses) // 5, confirmed + 8):
        try:
            fit = fit_poses([poses[index] for index in kept.tolist()])
        except BadCapture:
            break
        relief = np.nan_to_num(fit.weights * fit.residuals * fit.left_out)
        worst = int(relief.argmax())
        if fit.freedom < 2.5 or not abs(fit.left_out[worst]) > SMALLEST_OUTLIER:
            break
        rest = (fit.weights @ fit.residuals**2 - relief[worst]) / (fit.freedom - 1)
        noise = fit.weights * fit.variances
        rest = max(rest, noise[worst], float(np.median(noise)), 1e-12 * relief[worst])
        tried.append((kept, relief / fit.weights[worst]))
        if relief[worst] > rest * max(stdtrit(fit.freedom - 1, 1 - 0.002 / len(kept)), 5) ** 2:
            confirmed, scatter = len(tried), rest / fit.weights[worst]
        kept = np.delete(kept, worst)
    suspects = []
    for indices, reliefs in tried[:confirmed]:
        rivals = (reliefs >= 0.999 * reliefs.max() - 4 * scatter).sum()
        if reliefs.max() > 16 * scatter:
            suspects.append(indices[np.argsort(-reliefs)[:rivals]].tolist())
    return suspects


def check_scatter(fit: PoseFit) -> None:
    scatter = math.sqrt(fit.excess)
    if scatter > MOST_SCATTER:
        raise BadCapture(
            f"The poses disagree on the size of gravity by {scatter:.1%}: a channel is clipped, "
            "frozen or out of step, or the tip was moving. Check the channels, and record again."
        )


@dataclass(frozen=True)
class Doubts:
    """What is known against the poses besides their noise, relative to gravity."""

    variances: Floats | float = 0.0
    """Of poses that may be wrong, but that the rest cannot do without."""
    bend: float = 0.0
    """Standard uncertainty of the sensor's nonlinearity at 1 g."""
    gravity: float = 0.0


def to_triad(
    poses: Sequence[Still],
    fit: PoseFit,
    used: Sequence[bool],
    gravity: float,
    doubts: Doubts,
    weighted: bool = True,
) -> Triad:
    """The sensor in its own frame (M = I), from the `used` poses.

    `fit` is to all the poses, which together tell how they scatter.
    """
    start, count, extra = fit.ellipsoid, len(poses), 3 * fit.helped
    points = start.normalise(np.array([pose.mean for pose in poses]))
    slopes = np.vstack([design(points), np.eye(UNKNOWNS)[SKEWS][:extra]])
    residuals = np.r_[fit.residuals, start.skews[:extra]]
    ups = unit(points)
    known = {"noise": np.diag(fit.variances + 1e-18)} | known_errors(poses, ups, doubts.bend)
    parts = {source: np.pad(part, (0, extra)) for source, part in known.items()}
    if extra:
        parts["skew"] = np.diag(np.r_[np.zeros(count), np.full(3, USUAL_SKEW**2)])
    doubted = np.diag(np.pad(np.broadcast_to(doubts.variances, count), (0, extra)))
    parts["drift"] += unexplained(poses, ups, slopes, residuals, sum(parts.values(), doubted))

    # The nonlinearity stays out of the weights, since the line that fits best at 1 g is the useful
    # one. So do the doubts, since the rest cannot stand in for a doubted pose.
    floor = np.maximum(2 * np.quantile(fit.variances, 0.25) - fit.variances, 0)
    spread = np.diag(np.pad(floor + (doubts.bend / 20) ** 2, (0, extra)))
    spread += sum(part for source, part in parts.items() if source != "nonlinearity")
    parts["drift"] += doubted
    if not weighted:
        own = np.diag(spread)
        spread = np.diag(np.r_[np.full(count, own[:count].mean()), own[count:]])
    rows = np.flatnonzero(np.r_[used, np.ones(extra, bool)])
    whiten = np.linalg.inv(np.linalg.cholesky(spread[np.ix_(rows, rows)]))
    influence = np.linalg.pinv(whiten @ slopes[rows]) @ whiten

    def parameters(step: Floats) -> Floats:
        moved = start.moved(step)
        return np.r_[np.linalg.inv(moved.shape).ravel() / gravity, moved.centre]

    step = -influence @ residuals[rows]
    best, effects = (
        parameters(step),
        jacobian(parameters, step, np.full(UNKNOWNS, 1e-6)) @ influence,
    )
    response = best[:9].reshape(3, 3)
    covariances = {s: effects @ part[np.ix_(rows, rows)] @ effects.T for s, part in parts.items()}
    covariances["gravity"] = scale_covariance(response, doubts.gravity)
    return Triad(response, best[9:], covariances)


def most_informative(done: Floats, candidates: Floats) -> int:
    """The candidate direction of which the poses so far say least (D-optimal choice)."""
    known = design(done.reshape(-1, 3))
    covariance = np.linalg.inv(known.T @ known + 1e-3 * np.eye(UNKNOWNS))
    slopes = design(candidates)
    return int(np.round((slopes @ covariance * slopes).sum(axis=1), 6).argmax())
