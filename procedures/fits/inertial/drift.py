"""A bias that walks at random, known only while the sensor rests."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tiprig.drivers.recording import Floats
from tiprig.procedures.fits.inertial.still import Still

FILES_APART = 3600.0
"""Seconds assumed between files, which share no clock."""


@dataclass(frozen=True)
class BiasEstimate:
    value: Floats
    noise: Floats
    """Variance on each axis, from the noise of the rests."""
    drift: float
    """Variance on any axis, from what the bias did between them."""


def walk_covariance(spans: Floats) -> Floats:
    """Of the means of a unit random walk, begun at time 0, over each (start, end) span."""
    middles, lengths = spans.mean(axis=1), np.maximum(spans[:, 1] - spans[:, 0], 1e-3)
    apart = np.abs(np.subtract.outer(middles, middles))
    reach, unequal = np.add.outer(lengths, lengths) / 2, np.subtract.outer(lengths, lengths) / 2
    # Two spans that overlap lie further apart, on average, than their middles do.
    cubes = np.maximum(reach - apart, 0) ** 3 - np.maximum(np.abs(unequal) - apart, 0) ** 3
    return np.minimum.outer(middles, middles) - cubes / (6 * np.outer(lengths, lengths))


class BiasTrack:
    """The best linear estimate of the bias at any time (kriging).

    How fast it walks is the posterior mean given the rests, under a flat prior on the step size.
    """

    def __init__(self, rests: Sequence[Still]) -> None:
        times = np.array([rest.time for rest in rests])
        self._origin = times.min() - 1e3
        self._times = times - self._origin
        self._means = np.array([rest.mean for rest in rests])
        self._variances = np.array([rest.error**2 for rest in rests])
        least = (1e-9 * np.abs(self._means).max()) ** 2 + 1e-30
        self._noise = np.maximum(self._variances.mean(axis=1), least)
        self._spans = self._times[:, None] + np.outer([r.seconds for r in rests], [-0.5, 0.5])
        self._walk = walk_covariance(self._spans)
        self.intensity = self._find_intensity()
        """Variance gained in each second."""

    def _find_intensity(self) -> float:
        steps = np.diff(np.eye(len(self._times)), axis=0)
        if np.ptp(self._times) == 0:
            return 0.0
        whiten = np.linalg.solve(np.linalg.cholesky(steps * self._noise @ steps.T), steps)
        spans, modes = np.linalg.eigh(whiten @ self._walk @ whiten.T)
        squares = ((modes.T @ whiten @ (self._means - self._means[0])) ** 2).sum(axis=1)
        spans = np.maximum(spans, 0)
        grid = np.geomspace(1e-3, 1e3 * max(squares.max(), 1.0), 200) / spans.max()
        variances = 1 + np.outer(grid, spans)
        score = -(3 * np.log(variances) + squares / variances).sum(axis=1) / 2 + np.log(grid) / 2
        weights = np.exp(score - score.max())
        return float(weights @ grid / weights.sum())

    def integral(self, spans: Floats, factors: Floats) -> BiasEstimate:
        """The sum of each factor times the integral of the bias over its (start, end) span."""
        spans = spans - self._origin
        wanted = factors * (spans[:, 1] - spans[:, 0])
        every = walk_covariance(np.vstack([self._spans, spans]))
        count, scale = len(self._times), self._noise.mean()
        system = np.ones((count + 1, count + 1))
        system[:count, :count] = (self.intensity * self._walk + np.diag(self._noise)) / scale
        system[count, count] = 0
        shared = self.intensity * every[:count, count:] @ wanted / scale
        weights = np.linalg.solve(system, np.r_[shared, wanted.sum()])[:count]
        miss = np.r_[weights, -wanted]
        drift = self.intensity * miss @ every @ miss
        return BiasEstimate(weights @ self._means, weights**2 @ self._variances, max(drift, 0.0))

    def mean(self, spans: Floats) -> BiasEstimate:
        return self.integral(spans, np.full(len(spans), 1 / np.diff(spans).sum()))
