"""The inclinometer's model, raw = offset + sensitivity × sin(angle + mounting), from poses."""

from dataclasses import dataclass

import numpy as np

from tiprig.drivers.errors import BadCapture
from tiprig.drivers.recording import Floats
from tiprig.procedures.fits.polynomial import fit_polynomial

LEAST_POSES = 5
LEAST_SPAN = 25.0
"""Degrees."""
LEAST_OUTLIER = 0.5
"""Degrees. A pose that is off by less is never called bad."""
FALSE_ALARM = 0.005
"""The chance that a sweep of good poses loses one."""


@dataclass(frozen=True)
class TiltFit:
    coefficients: dict[str, float]
    covariance: Floats
    """In the order of `coefficients`, where the scatter is the reference angles'."""
    covariance_by_readings: Floats
    """Where it is the readings', as against an encoder. Steep poses are then the least sure."""
    left_out: Floats
    """Each pose's error in degrees, by the fit to all the others."""
    scores: Floats
    """Each pose's residual, scaled so that all have the variance of one reading."""
    freedom: int


def check_sweep(angles: Floats) -> None:
    """Refuse poses too few or too close together to fix the model and to test it."""
    distinct = len(np.unique(np.round(angles)))
    if distinct < LEAST_POSES:
        raise BadCapture(
            f"Too few poses: the sweep has {distinct} different angle(s), and needs "
            f"{LEAST_POSES}. Tilt in steps of about 15°."
        )
    if np.ptp(angles) < LEAST_SPAN:
        raise BadCapture(
            f"The sweep covers only {np.ptp(angles):.3g}°, and needs {LEAST_SPAN:g}°. "
            "Tilt further each way, and check the unit of the reference angle."
        )


def fit_arcsine(raw: Floats, angles: Floats) -> TiltFit:
    """Linear in (offset, S cos m, S sin m); weighted so that the errors are those of angle.

    Near ±90° the reading hardly moves, and its own noise bounds the weight.
    """
    theta = np.radians(angles)
    design = _design(theta)
    slopes = np.ones(len(raw))
    for _ in range(3):
        solver = np.linalg.pinv(design / slopes[:, None])
        offset, a, b = solver @ (raw / slopes)
        sensitivity, mounting = np.copysign(np.hypot(a, b), a), np.arctan(b / a)
        weighted = design / slopes[:, None]
        errors = raw / slopes - weighted @ (offset, a, b)
        slopes = np.radians(sensitivity) * np.maximum(np.abs(np.cos(theta + mounting)), 0.2)
    freedom = len(raw) - 3
    spare = np.maximum(1 - np.einsum("ij,ji->i", weighted, solver), 1e-12)
    turn = np.degrees(1 / sensitivity**2)
    change = np.array([[1, 0, 0], [0, a / sensitivity, b / sensitivity], [0, -b * turn, a * turn]])
    weights = change @ solver
    by_angles, by_readings = (
        np.sum((errors * scale) ** 2) / freedom * (weights / scale) @ (weights / scale).T
        for scale in (1.0, slopes)
    )
    return TiltFit(
        {"offset": offset, "sensitivity": sensitivity, "mounting": np.degrees(mounting)},
        by_angles,
        by_readings,
        errors / spare,
        errors / np.sqrt(spare),
        freedom,
    )


def fit_line(raw: Floats, angles: Floats) -> TiltFit:
    """The published straight line (Sesar Gil 2021, 3.3.3.2)."""
    fit = fit_polynomial(raw, angles, 1)
    spare = 1 - 1 / len(raw) - (raw - raw.mean()) ** 2 / (len(raw) * raw.var())
    return TiltFit(
        dict(zip(("intercept", "slope"), fit.coefficients, strict=True)),
        fit.covariance,
        fit.covariance,
        -fit.residuals / spare,
        -fit.residuals / np.sqrt(spare),
        fit.freedom,
    )


def bad_poses(raw: Floats, angles: Floats) -> dict[int, float]:
    """Index and error in degrees of the poses that the others contradict; a fifth at most.

    Suspects are set aside one by one, and all those up to the last guilty one are named, so that
    two bad poses cannot hide each other.
    """
    from scipy.special import stdtrit

    kept = list(range(len(raw)))
    suspects: dict[int, float] = {}
    bad: dict[int, float] = {}
    fit = fit_arcsine(raw, angles)
    for suspect in _most_suspect(raw, angles, min(len(raw) // 5, 20)):
        at = kept.index(suspect)
        score, suspects[kept.pop(at)] = abs(fit.scores[at]), float(fit.left_out[at])
        if len(np.unique(np.round(angles[kept]))) < LEAST_POSES:
            break
        fit = fit_arcsine(raw[kept], angles[kept])
        threshold = stdtrit(fit.freedom, 1 - FALSE_ALARM / 2 / len(raw))
        scatter = np.sqrt(np.mean(fit.scores**2))
        if abs(suspects[suspect]) > LEAST_OUTLIER and score > threshold * scatter:
            bad = dict(suspects)
    return bad


def _most_suspect(raw: Floats, angles: Floats, count: int) -> list[int]:
    """The poses furthest from the curve through three that fits the rest best."""
    design = _design(np.radians(angles))
    triples = np.random.default_rng(0).integers(len(raw), size=(200, 3))
    curves = (np.linalg.pinv(design[triples]) @ raw[triples][..., None])[..., 0]
    misses = np.abs(curves @ design.T - raw)
    best = np.sort(misses, axis=1)[:, : len(raw) - count].sum(axis=1).argmin()
    return np.argsort(-misses[best])[:count].tolist()


def _design(theta: Floats) -> Floats:
    return np.column_stack([np.ones(len(theta)), np.sin(theta), np.cos(theta)])
