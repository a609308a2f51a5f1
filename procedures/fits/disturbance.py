"""How much more than its noise a fit owes to a field that is neither even nor steady.

Such errors are shared by samples that are near in time or in direction, so they do not average out.
"""

import numpy as np

from tiprig.drivers.recording import Floats
from tiprig.procedures.uncertainty import effective_samples

STRETCHES = 6
"""Into which a tumble is cut, to see how far each one moves the fit."""
UNSEEN = 1.5
"""A fit absorbs part of a disturbance, and its residuals show only the rest. The halves of real
tumbles differ by about this many times what their residuals suggest."""
DRIFTING = 2 * (STRETCHES - 1)
"""Stretches that disagree are taken to drift. Under a random walk, the next tumble differs by this
many times the variance that independent stretches would give."""


def stretches_of(weights: Floats) -> np.ndarray:
    """Successive stretches of equal weight."""
    return np.minimum(np.cumsum(weights) / weights.sum() * STRETCHES, STRETCHES - 1).astype(int)


def without_each(slopes: Floats, errors: Floats, weights: Floats, stretches: np.ndarray) -> Floats:
    """The step by which a fit moves when it lacks each stretch in turn."""
    steps = np.zeros((STRETCHES, slopes.shape[1]))
    for stretch in range(STRETCHES):
        weighted = slopes.T * (weights * (stretches != stretch))
        steps[stretch] = -np.linalg.lstsq(weighted @ slopes, weighted @ errors)[0]
    return steps


def beyond_noise(noise: Floats, errors: Floats, cells: np.ndarray, steps: Floats) -> Floats:
    """The covariance to add to `noise`, which takes the samples as independent.

    `errors` are the weighted residuals, in order; `cells` are their directions; `steps` are from
    `without_each`, in groups of three unknowns. What chance would give is not counted.
    """
    sums, squares = np.bincount(cells, errors), max(float(errors @ errors), 1e-300)
    shared = max(len(errors) / effective_samples(errors), float(sums @ sums) / squares)
    alike = noise * max(shared - 1.3, 0.0)
    offsets = steps - steps.mean(axis=0)
    jackknife = offsets.T @ offsets * (STRETCHES - 1) / STRETCHES
    shown, known = (np.diag(part).reshape(-1, 3).sum(axis=1) for part in (jackknife, noise + alike))
    scales = np.sqrt(np.maximum(1 - 1.5 * known / np.maximum(shown, 1e-300), 0.0)).repeat(3)
    return UNSEEN**2 * alike + DRIFTING * jackknife * np.outer(scales, scales)
