"""The servo's rotor: its angle at any time, as stretches of constant acceleration."""

import math
from collections.abc import Iterable

import numpy as np

from tiprig.drivers.recording import Floats

KEPT = 512


class Rotor:
    """Each command replaces whatever was planned from its own time on."""

    def __init__(self) -> None:
        self._stretches = np.zeros((1, 4))
        """Rows of start time, angle, speed and acceleration. The last one never ends."""

    def states(self, time: Floats) -> tuple[Floats, Floats, Floats]:
        """Angle, speed and acceleration."""
        rows = np.maximum(self._stretches[:, 0].searchsorted(time, "right") - 1, 0)
        start, angle, speed, acceleration = self._stretches[rows].T
        since = time - start
        mean_speed = speed + acceleration * since / 2
        return angle + mean_speed * since, speed + acceleration * since, acceleration

    def at(self, time: float) -> tuple[float, float]:
        """Angle and speed."""
        angle, speed, _ = self.states(np.array([time]))
        return float(angle[0]), float(speed[0])

    def ramp(self, time: float, legs: Iterable[tuple[float, float]]) -> float:
        """Reach each (seconds, speed) in turn, then keep the last speed. Returns when that is."""
        angle, speed = self.at(time)
        rows = self._stretches[self._stretches[:, 0] < time][-KEPT:].tolist()
        for seconds, goal in legs:
            if seconds > 0:
                rows.append([time, angle, speed, (goal - speed) / seconds])
                time, angle = time + seconds, angle + (speed + goal) / 2 * seconds
            speed = goal
        self._stretches = np.array([*rows, [time, angle, speed, 0.0]])
        return time

    def run(self, time: float, speed: float, acceleration: float) -> float:
        """Go to a speed and keep it for ever. A speed of zero brakes."""
        return self.ramp(time, [(abs(speed - self.at(time)[1]) / acceleration, speed)])

    def move(self, time: float, target: float, speed: float, up: float, down: float) -> float:
        """Brake, then go to an angle along a trapezoid. Returns when it arrives."""
        time = self.run(time, 0.0, down)
        travel = target - self.at(time)[0]
        top = min(speed, math.sqrt(2 * abs(travel) * up * down / (up + down)))
        if not top:
            return time
        cruise = abs(travel) / top - top / up / 2 - top / down / 2
        signed = math.copysign(top, travel)
        return self.ramp(time, [(top / up, signed), (cruise, signed), (top / down, 0.0)])
