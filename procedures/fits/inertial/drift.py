"""A bias that walks at random, known only while the sensor rests."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tiprig.drivers.recording import Floats
from tiprig.procedures.fits.inertial.still import Still

FILES_APART = 3600.0
"""Seconds assumed between files, which share no clock."""
_FACTORS = np.array([0.02, 0.1, 0.4, 1.0, 2.0])
"""By which a part's response to acceleration may differ from the usual one."""


@dataclass(frozen=True)
class BiasEstimate:
    value: Floats
    noise: Floats
    """Variance on each axis, from the noise of the rests."""
    drift: float
    """Variance on any axis, from what the bias did between them."""
    felt: float = 0.0
    """Variance on any axis, from the sensor's response to acceleration."""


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

    The rests may also differ by the gravity that they felt, through a matrix whose elements have a
    standard deviation of about `per_g`. Rests that face many ways fix that matrix, and remove it.
    That size, and how fast the bias walks, are posterior means given the rests.
    """

    def __init__(self, rests: Sequence[Still], per_g: float = 0.0) -> None:
        times = np.array([rest.time for rest in rests])
        self._origin = times.min() - 1e3
        self._times = times - self._origin
        self._means = np.array([rest.mean for rest in rests])
        self._variances = np.array([rest.error**2 for rest in rests])
        least = (1e-9 * np.abs(self._means).max()) ** 2 + 1e-30
        self._noise = np.maximum(self._variances.mean(axis=1), least)
        self._spans = self._times[:, None] + np.outer([r.seconds for r in rests], [-0.5, 0.5])
        self._walk = walk_covariance(self._spans)
        forces = np.array([rest.force for rest in rests if rest.force is not None])
        if len(forces) < len(rests):
            forces, per_g = np.zeros((len(rests), 3)), 0.0
        self.intensity, self.per_g = self._find_sizes(forces, per_g)
        """Variance gained in each second; and the response to acceleration."""
        self._felt = self.per_g * forces
        self._known = np.diag(self._noise) + self._felt @ self._felt.T

    def _find_sizes(self, forces: Floats, per_g: float) -> tuple[float, float]:
        if np.ptp(self._times) == 0:
            return 0.0, per_g
        steps = np.diff(np.eye(len(self._times)), axis=0)
        changes, walk = steps @ self._means, steps @ self._walk @ steps.T
        noise, felt = steps * self._noise @ steps.T, steps @ forces @ forces.T @ steps.T
        sizes = per_g * _FACTORS if per_g else np.zeros(1)
        scores: list[Floats] = []
        for size in sizes:
            root = np.linalg.cholesky(noise + size**2 * felt + 1e-12 * size**2 * np.eye(len(steps)))
            whiten = np.linalg.inv(root)
            spans, modes = np.linalg.eigh(whiten @ walk @ whiten.T)
            squares = ((modes.T @ whiten @ changes) ** 2).sum(axis=1)
            if not scores:  # the least response leaves the most for the walk to explain
                grid = np.geomspace(1e-3, 1e3 * max(squares.max(), 1.0), 120) / spans.max()
            variances = 1 + np.outer(grid, np.maximum(spans, 0))
            misfit = (3 * np.log(variances) + squares / variances).sum(axis=1)
            scores.append(np.log(grid) / 2 - misfit / 2 - 3 * np.log(np.diag(root)).sum())
        weights = np.exp(np.array(scores) - np.max(scores))
        weights /= weights.sum()
        return float(weights.sum(axis=0) @ grid), float(np.sqrt(weights.sum(axis=1) @ sizes**2))

    def integral(
        self, spans: Floats, factors: Floats, forces: Floats | None = None
    ) -> BiasEstimate:
        """The sum of each factor times the integral of the bias over its (start, end) span.

        `forces` holds the mean acceleration in each, in g; by default, none.
        """
        spans = spans - self._origin
        wanted = factors * (spans[:, 1] - spans[:, 0])
        every = walk_covariance(np.vstack([self._spans, spans]))
        count, scale = len(self._times), self._noise.mean()
        system = np.ones((count + 1, count + 1))
        system[:count, :count] = (self.intensity * self._walk + self._known) / scale
        system[count, count] = 0
        felt = np.zeros(3) if forces is None else self.per_g * wanted @ forces
        shared = (self.intensity * every[:count, count:] @ wanted + self._felt @ felt) / scale
        weights = np.linalg.solve(system, np.r_[shared, wanted.sum()])[:count]
        miss = np.r_[weights, -wanted]
        drift = self.intensity * miss @ every @ miss
        unfelt = float(np.sum((weights @ self._felt - felt) ** 2))
        noise = weights**2 @ self._variances
        return BiasEstimate(weights @ self._means, noise, max(drift, 0.0), unfelt)

    def mean(self, spans: Floats, force: Floats | None = None) -> BiasEstimate:
        """Over the spans together, under one mean acceleration."""
        forces = None if force is None else np.tile(force, (len(spans), 1))
        return self.integral(spans, np.full(len(spans), 1 / np.diff(spans).sum()), forces)

    def response(self, spans: Floats) -> Floats:
        """(3, 3): a row for what 1 g along each axis adds to the readings."""
        return np.array([self.mean(spans, g).value for g in np.eye(3)]) - self.mean(spans).value
