"""What lies on the force plate besides the pressed crutch."""

import numpy as np

from tiprig.drivers.recording import Floats

KEPT = 64
SETTING_DOWN = 0.3
"""Seconds in which a load comes on to the plate, or off it."""


class Level:
    """A value that is set now and then, and goes straight from each setting to the next."""

    def __init__(self, value: float) -> None:
        self._times, self._values = np.zeros(1), np.array([value])

    def set(self, time: float, value: float, seconds: float = SETTING_DOWN) -> None:
        """From `time` on, in place of what was planned."""
        before, kept = np.interp(time, self._times, self._values), self._times < time
        self._times = np.append(self._times[kept][-KEPT:], [time, time + seconds])
        self._values = np.append(self._values[kept][-KEPT:], [before, value])

    def __call__(self, time: Floats) -> Floats:
        return np.interp(time, self._times, self._values)


class Plate:
    def __init__(self) -> None:
        self.burden = Level(0.0)
        """Newtons of masses and feet."""
        self.idle = Level(1.0)
        """1 while the operator waits, and so may rest a hand on it."""
        self.first_used: float | None = None

    def use(self, time: float, busy: bool = True) -> None:
        self.first_used = time if self.first_used is None else self.first_used
        self.idle.set(time, float(not busy))
