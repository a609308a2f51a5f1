"""The tip's temperature over time."""

import math

import numpy as np

from tiprig.drivers.recording import Floats

ROOM = 20.0
WARM_UP_SECONDS = 120.0
"""The time constant with which the electronics warm themselves."""
BODY_SECONDS = 300.0
"""That with which the whole tip follows its surroundings."""
THERMOSTAT_SECONDS = (1200.0, 2400.0)


class Climate:
    """The room swings by `swing` kelvin either way, about a mean that is `warmer` than `ROOM`."""

    def __init__(self, rng: np.random.Generator, swing: float, warmer: float) -> None:
        self._swing, self.warmer = swing, warmer
        self._pace = math.tau / rng.uniform(*THERMOSTAT_SECONDS)
        self._phase = rng.uniform(0, math.tau)
        self._changes: list[tuple[float, float, float, float]] = []

    def change(
        self, start: float, at_once: float, at_last: float, seconds: float = BODY_SECONDS
    ) -> None:
        """From `start` the tip is warmer by `at_once` kelvin, which settles to `at_last`."""
        self._changes.append((start, at_once, at_last, seconds))

    def excess(self, time: Floats) -> Floats:
        """Kelvin above the temperature of a warm tip in a room at `ROOM`."""
        kelvin = self.warmer + self._swing * np.sin(self._pace * time + self._phase)
        for start, at_once, at_last, seconds in self._changes:
            left = np.exp(np.minimum(start - time, 0) / seconds)
            kelvin += (at_last + (at_once - at_last) * left) * (time >= start)
        return kelvin
