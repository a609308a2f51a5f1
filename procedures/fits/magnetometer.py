"""Hard and soft iron from a tumble, and the turn that makes the dip angle constant."""

from dataclasses import dataclass, replace

import numpy as np

from tiprig.drivers.errors import BadCapture
from tiprig.drivers.recording import Floats
from tiprig.procedures.fits.disturbance import beyond_noise, stretches_of, without_each
from tiprig.procedures.fits.ellipsoid import (
    UNKNOWNS,
    Ellipsoid,
    dilution,
    fit_ellipsoid,
    flatness,
)
from tiprig.procedures.fits.triad import (
    Triad,
    nearest_rotation,
    rotation_about,
    summed,
    turn_effects,
    unit,
)
from tiprig.procedures.uncertainty import jacobian, robust_deviation

FEWEST_SAMPLES = 30
LEAST_COVERAGE = 0.4
MOST_DILUTION = 6.0
MOST_SCATTER = 0.1
MOST_DIP_SCATTER = np.radians(5.0)


def spiral(count: int) -> Floats:
    """Directions spread evenly over the sphere (a Fibonacci lattice)."""
    height = 1 - (2 * np.arange(count) + 1) / count
    around, radius = np.arange(count) * np.pi * (3 - np.sqrt(5)), np.sqrt(1 - height**2)
    return np.column_stack([radius * np.cos(around), radius * np.sin(around), height])


CELLS = spiral(48)


@dataclass(frozen=True)
class MagFit:
    triad: Triad
    """Its matrix is symmetric and keeps volume."""
    field: float
    """The geometric mean of the ellipsoid's radii."""
    coverage: float
    kept: np.ndarray
    """Which samples were used."""
    left_out: Floats
    """Each sample's relative error under a fit that lacks its stretch of the tumble."""
    stretches: np.ndarray
    """The one in which each sample lies."""


def visits(directions: Floats) -> np.ndarray:
    """The cell in which each direction lies."""
    return (directions @ CELLS.T).argmax(axis=1)


def soft_iron(quadric: Floats) -> tuple[Floats, float]:
    """W⁻¹, the symmetric root of A in (m - V)ᵀ·A·(m - V) = 1, and the field B."""
    values, vectors = np.linalg.eigh(quadric)
    return vectors * np.sqrt(values) @ vectors.T, float(np.prod(values) ** (-1 / 6))


def fit_tumble(samples: Floats) -> MagFit:
    """Every cell of the sphere weighs about the same, however long the field stayed in it."""
    if len(samples) < FEWEST_SAMPLES:
        raise BadCapture(
            f"Too few magnetometer samples: {len(samples)}, and at least {FEWEST_SAMPLES} are "
            "needed. Record a slow tumble of half a minute."
        )
    distances = np.linalg.norm(samples - samples.mean(axis=0), axis=1)
    kept = distances <= 3 * np.quantile(distances, 0.995)
    if flatness(samples[kept]) < 0.02:
        raise _poor_coverage("is nearly flat (coplanar)")
    try:
        ellipsoid, kept, weights = _robust_fit(samples, kept)
    except BadCapture as error:
        raise _poor_coverage("is nearly flat, clustered or disturbed") from error
    points = samples[kept]
    coverage = _check_coverage(ellipsoid, points)
    residuals = ellipsoid.residuals(points)
    if residuals.std() > MOST_SCATTER:
        raise BadCapture(
            f"The field's size varies by {residuals.std():.0%} after the fit: the tip hardly "
            "turned, or the field was disturbed. Tumble it all ways, well away from iron."
        )

    def parameters(step: Floats) -> Floats:
        moved = ellipsoid.moved(step)
        root, field = soft_iron(moved.shape.T @ moved.shape)
        return np.r_[np.linalg.inv(field * root).ravel(), moved.centre]

    slopes, errors = ellipsoid.design(samples), ellipsoid.residuals(samples)
    shares = np.zeros(len(samples))
    shares[kept] = weights
    stretches = stretches_of(shares)
    steps = without_each(slopes, errors, shares, stretches)
    effects = jacobian(parameters, np.zeros(UNKNOWNS), np.full(UNKNOWNS, 1e-6))
    root = np.sqrt(weights)
    influence = np.linalg.pinv(slopes[kept] * root[:, None]) * root
    noise = np.average(residuals**2, weights=weights) * influence @ influence.T
    cells = visits(ellipsoid.normalise(points))
    parts = {"noise": noise, "field": beyond_noise(noise, weights * residuals, cells, steps)}
    best = parameters(np.zeros(UNKNOWNS))
    triad = Triad(
        best[:9].reshape(3, 3),
        best[9:],
        {source: effects @ part @ effects.T for source, part in parts.items()},
        {"noise": len(points) - UNKNOWNS},
    )
    field = soft_iron(ellipsoid.shape.T @ ellipsoid.shape)[1]
    left_out = errors + (slopes * steps[stretches]).sum(axis=1)
    return MagFit(triad, field, coverage, kept, left_out, stretches)


def _robust_fit(samples: Floats, kept: np.ndarray) -> tuple[Ellipsoid, np.ndarray, Floats]:
    middle = (samples[kept].max(axis=0) + samples[kept].min(axis=0)) / 2
    weights = _weights(samples[kept] - middle)
    for _ in range(3):
        ellipsoid = fit_ellipsoid(samples[kept], weights)
        residuals = ellipsoid.residuals(samples)
        limit = max(8 * robust_deviation(residuals), 2 * np.quantile(np.abs(residuals), 0.98), 1e-6)
        kept = np.abs(residuals) <= limit
        weights = _weights(ellipsoid.normalise(samples[kept]))
    return fit_ellipsoid(samples[kept], weights), kept, weights


def _weights(directions: Floats) -> Floats:
    cells = visits(directions)
    counts = np.bincount(cells)
    return 1 / np.maximum(counts, 2 * np.median(counts[counts > 0]))[cells]


def _check_coverage(ellipsoid: Ellipsoid, points: Floats) -> float:
    directions = unit(ellipsoid.normalise(points))
    cells = visits(directions)
    means = unit(np.array([directions[cells == cell].mean(axis=0) for cell in np.unique(cells)]))
    coverage = len(means) / len(CELLS)
    radii = np.linalg.svd(ellipsoid.shape, compute_uv=False)
    if radii[0] > 8 * radii[-1]:
        raise _poor_coverage("is nearly flat")
    flat = flatness(points) < 0.35
    if coverage < (0.6 if flat else LEAST_COVERAGE) or dilution(means) > MOST_DILUTION:
        shape = "is nearly flat, and " if flat else ""
        raise _poor_coverage(f"{shape}covers only {coverage:.0%} of the sphere")
    return coverage


def _poor_coverage(what: str) -> BadCapture:
    return BadCapture(
        f"Too little coverage: the magnetometer's cloud {what}, so its centre is unknown however "
        "small the residual. Turn the tip fully about all three axes."
    )


def align_by_dip(
    triad: Triad, samples: Floats, ups: Floats, stretches: np.ndarray
) -> tuple[Triad, float] | None:
    """Turn a fit into the frame of `ups`, and give the dip. None where they cannot fix it."""
    fields = unit(triad.correct(samples))
    terms = np.column_stack([(ups[:, :, None] * fields[:, None]).reshape(-1, 9), np.ones(len(ups))])
    strengths, vectors = np.linalg.eigh(terms.T @ terms)
    if strengths[1] < 5 * strengths[0] or strengths[1] < 1e-4 * strengths[-1]:
        return None
    guess = vectors[:9, 0].reshape(3, 3)
    rotation = nearest_rotation(guess * np.sign(np.linalg.det(guess)))
    for _ in range(5):
        turned = fields @ rotation.T
        slopes, sines = np.cross(turned, ups), (turned * ups).sum(axis=1)
        influence = np.linalg.pinv(slopes - slopes.mean(axis=0))
        rotation = rotation_about(-influence @ sines) @ rotation
    dips = -np.arcsin(np.clip(sines, -1, 1))
    if dips.std() > MOST_DIP_SCATTER:
        return None

    def aligned(other: Triad) -> Floats:
        moved = (unit(other.correct(samples)) @ rotation.T * ups).sum(axis=1)
        turn = rotation_about(-influence @ moved) @ rotation
        return np.r_[(other.response @ turn.T).ravel(), other.bias]

    response = triad.response @ rotation.T
    noise = sines.var() * influence @ influence.T
    terms = np.column_stack([slopes, np.ones(len(ups))])
    steps = without_each(terms, sines, np.ones(len(ups)), stretches)[:, :3]
    field = beyond_noise(noise, sines - sines.mean(), visits(fields), steps)
    effects = turn_effects(response)
    own = {
        source: effects @ part @ effects.T
        for source, part in (("alignment", noise), ("field", field))
    }
    covariances = summed(triad.propagate(aligned), own)
    return replace(triad, response=response, covariances=covariances), float(dips.mean())
