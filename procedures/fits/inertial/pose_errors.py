"""What the size of gravity in each pose owes to each source of error, as covariances.

All are relative to gravity. A bias that drifts is shared by poses that are near in time, so it
does not average out as noise does. Errors are against the bias's mean over the poses.
"""

from collections.abc import Sequence

import numpy as np

from tiprig.drivers.recording import Floats
from tiprig.procedures.fits.inertial.still import Still

BIAS_PER_KELVIN = 3e-4
"""Standard deviation among real parts, whose 90th percentile is 0.005 m/s² for each kelvin."""
STILL_TO_WARM, WARMING_SECONDS = 2.5, 300.0
"""Kelvin, and their time constant, assumed of a tip with no thermometer. The wait for warm-up then
sees only a fast drift, and lets about so much through in simulation."""
USUAL_SCATTER = 3e-3
"""Poses seldom scatter by more. It sets the uncertainty where too few are spare to show it."""
_SHARES = (0.0, 0.7, 0.97)
"""Of the unexplained scatter, that may be a drift."""


def known_errors(poses: Sequence[Still], ups: Floats, bend: float) -> dict[str, Floats]:
    """From the tip's warming, and from a cubic term of standard size `bend` at 1 g."""
    warmth = np.array([pose.temperature for pose in poses])
    if not np.isfinite(warmth).all():
        times = np.array([pose.time for pose in poses])
        warmth = -STILL_TO_WARM * np.exp((times.min() - times) / WARMING_SECONDS)
    heated = BIAS_PER_KELVIN * (_centring(poses) @ warmth)[:, None] * ups
    bent = bend * ups**4
    return {"drift": heated @ heated.T, "nonlinearity": bent @ bent.T}


def _centring(poses: Sequence[Still]) -> Floats:
    seconds = np.array([pose.seconds for pose in poses]) + 1e-9
    return np.eye(len(poses)) - seconds / seconds.sum()


def unexplained(
    poses: Sequence[Still], ups: Floats, slopes: Floats, residuals: Floats, known: Floats
) -> Floats:
    """The scatter beyond `known`: its mean given the residuals, as chance and as a random walk.

    The arrays may have rows after those of the poses, for what was assumed.
    """
    count, rows = len(poses), len(residuals)
    times = np.array([pose.time for pose in poses])
    walk = _centring(poses) @ -np.abs(times[:, None] - times) @ _centring(poses).T * (ups @ ups.T)
    walk = walk / np.diag(walk).mean() if np.ptp(times) else np.eye(count)
    spare = np.linalg.svd(slopes)[0][:, slopes.shape[1] :].T
    noise = float(np.median(np.diag(known)[:count]))
    whiten = np.linalg.solve(np.linalg.cholesky(spare @ known @ spare.T), spare)
    sizes = np.geomspace(1e-4 * min(noise, 1e-8), 1e-2, 240)
    prior = np.log(sizes) / 4 - np.log1p((sizes / USUAL_SCATTER**2) ** 2)
    shapes, scores = [], []
    for share in _SHARES if np.ptp(times) else _SHARES[:1]:
        shapes.append(np.pad((1 - share) * np.eye(count) + share * walk, (0, rows - count)))
        spans, modes = np.linalg.eigh(whiten @ shapes[-1] @ whiten.T)
        variances = 1 + np.outer(sizes, np.maximum(spans, 0))
        squares = (modes.T @ whiten @ residuals) ** 2
        scores.append(prior - (np.log(variances) + squares / variances).sum(axis=1) / 2)
    weights = np.exp(np.array(scores) - np.max(scores))
    return np.tensordot(weights @ sizes / weights.sum(), shapes, 1)
