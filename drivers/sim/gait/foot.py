"""What a real crutch does beyond rolling on a rigid ball."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tiprig.drivers.recording import Floats
from tiprig.drivers.sim.gait.curves import Curve, spline, total, wander


@dataclass(frozen=True)
class Foot:
    """docs/figures/estimators.md sets these sizes beside the recordings that they come from."""

    slip: float = 0.002
    """Metres that the foot creeps in a stance: a standard deviation, along and across the way."""
    squash: float = 1e-5
    """Metres by which the rubber gives, for each newton."""
    shake: float = 0.15
    """m/s² RMS of the shaft's end in each horizontal direction, near 8 Hz."""
    tremor: float = 2.2
    """Degrees a second RMS about each horizontal axis, near 4 Hz; thrice that about the shaft."""
    sticking: float = 0.15
    """The mean share of a stance's peak load that stays on the load cell through the swing."""

    def shaking(self, rng: np.random.Generator, start: float, end: float) -> Curve:
        return wander(rng, start, end, 0.05, self.shake * 0.05**2 / 3.9)

    def trembling(self, rng: np.random.Generator, start: float, end: float, times: float) -> Curve:
        return wander(rng, start, end, 0.1, np.radians(times * self.tremor) * 0.1 / 1.45)

    def moved(
        self, rng: np.random.Generator, stances: Floats, peaks: Floats, start: float
    ) -> tuple[Curve, Curve, Curve]:
        """North, west and up. `stances` has a row of initial, peak and terminal times for each."""
        curves = []
        for _ in "xy":
            ends = np.cumsum(rng.normal(0, self.slip, len(peaks)))
            slid = spline(stances[:, ::2].ravel(), np.repeat(np.r_[0, ends], 2)[1:-1])
            curves.append(total(slid, self.shaking(rng, start, stances[-1, -1])))
        sunk = spline(stances.ravel(), np.outer(peaks, [0, -self.squash, 0]).ravel())
        return curves[0], curves[1], sunk

    def stuck(
        self, rng: np.random.Generator, stances: Floats, peaks: Floats
    ) -> Callable[[Floats], Floats]:
        """The least that the cell reads, from each peak to the next. It frees itself at the end."""
        held = np.r_[0, peaks * rng.uniform(0, 2 * self.sticking, len(peaks)), 0]
        changes = np.r_[stances[:, 1], stances[-1, -1] + 0.6]
        return lambda time: held[np.searchsorted(changes, time)]


IDEAL = Foot(0.0, 0.0, 0.0, 0.0, 0.0)
