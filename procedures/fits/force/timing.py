"""Refines the delay between a load cell and its reference, to a fraction of a sample.

Friction and delay both open the loop of force against reading, so correlation alone takes some of
the one for the other. Here the delay gets only what no curve and no friction loop can explain.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from tiprig.drivers.errors import BadCapture
from tiprig.drivers.recording import Floats
from tiprig.procedures.fits.force.curve import BLOCKS, friction_terms, hats
from tiprig.procedures.sync import noise_level

AVERAGING = (0.05, 0.1, 0.2)
"""Lengths of moving average, in seconds, that a tip may apply to its force."""
MISFIT = 0.001
"""The share of the load range under which a better fit is no evidence of anything."""
CLEARLY = 0.85
"""Skew, averaging and lag are believed when they cut the misfit to this share."""
MOST_SKEW = 0.005


@dataclass(frozen=True)
class Timing:
    delay: float
    """What the tip reads at t, the reference read at t + delay + skew × (t - time of the tap)."""
    uncertainty: float = 0.0
    """Standard, of the delay."""
    skew: float = 0.0
    averaging: float = 0.0


Reference = Callable[[Timing], tuple[Floats, Floats]]
"""The reference force and its rate at each of the tip's samples, given a timing."""


class TimingFit:
    """`start` counts as a measurement of the delay, with its uncertainty."""

    def __init__(
        self, reading: Floats, states: Floats, elapsed: Floats, reference: Reference, start: Timing
    ) -> None:
        self._elapsed, self._reference, self._start = elapsed, reference, start
        force, rate = reference(start)
        self._floor = float(np.hypot(MISFIT * np.ptp(force), 2 * noise_level(force)))
        self._scale = force.std()
        low, high = reading.min(), reading.max()
        curve = hats(reading, low + (high - low) * np.linspace(0, 1, 20) ** 1.3)
        # Friction may follow the reading's history, or just the way that the load is moving.
        sliding = np.tanh(rate / (0.15 * np.sqrt(np.mean(rate**2)) + 1e-9))
        loop = friction_terms(reading, np.column_stack([states, sliding]), low, high)
        self._terms = np.hstack([curve, loop])
        self._solver = np.linalg.pinv(self._terms.T @ self._terms, 1e-10, True) @ self._terms.T

    def refined(self, one_clock: bool) -> Timing:
        timing = self._fitted(self._start, skewed=False)
        if not one_clock:
            timing = self._clearer(timing, self._fitted(timing, skewed=True))
        windows = (replace(timing, averaging=window) for window in AVERAGING)
        timing = self._clearer(timing, min(windows, key=self._misfit))
        if abs(timing.skew) > MOST_SKEW:
            raise BadCapture(
                "Wrong sample rate: the clocks of the tip and the reference differ by about "
                f"{100 * abs(timing.skew):.1f}%. Check the rate of each."
            )
        return self._clearer(Timing(0.0), timing) if one_clock else timing

    def _unexplained(self, columns: Floats) -> Floats:
        return columns - self._terms @ (self._solver @ columns)

    def _misfit(self, timing: Timing) -> float:
        """Scaled to one size of force, or averaging would win merely by shrinking it."""
        force = self._reference(timing)[0]
        return float(
            np.hypot(self._unexplained(force).std() * self._scale / force.std(), self._floor)
        )

    def _clearer(self, simple: Timing, other: Timing) -> Timing:
        return other if self._misfit(other) < CLEARLY * self._misfit(simple) else simple

    def _fitted(self, timing: Timing, skewed: bool) -> Timing:
        """Gauss-Newton, in which all the samples together count as one for each block."""
        for _ in range(3):
            force, rate = self._reference(timing)
            table = self._unexplained(np.column_stack([force, rate, rate * self._elapsed]))
            residuals, slopes = table[:, 0], table[:, 1 : 2 + skewed]
            left = residuals - slopes @ np.linalg.lstsq(slopes, residuals)[0]
            weight = BLOCKS / len(force) / (left.var() + self._floor**2)
            belief = np.array([self._start.uncertainty, 10 * MOST_SKEW][: 1 + skewed]) ** -2.0
            away = np.array([timing.delay - self._start.delay, timing.skew][: 1 + skewed])
            covariance = np.linalg.inv(weight * slopes.T @ slopes + np.diag(belief))
            step = -covariance @ (weight * slopes.T @ residuals + belief * away)
            timing = replace(
                timing,
                delay=timing.delay + float(step[0]),
                skew=timing.skew + float(step[1:].sum()),
                uncertainty=float(np.sqrt(covariance[0, 0])),
            )
        return timing


def check_repeated(force: Floats) -> None:
    """With no tap, a delay in one press looks just like an offset or like friction."""
    share = (force - force.min()) / np.ptp(force)
    sides = share[np.abs(share - 0.5) > 0.1] > 0.5
    if np.count_nonzero(np.diff(sides)) < 3:
        raise BadCapture(
            "The two recordings cannot be synchronised: there is no tap, and only one press. "
            "Begin with a sharp tap, then press and release several times."
        )
