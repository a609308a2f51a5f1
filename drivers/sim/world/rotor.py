"""The servo's rotor: its angle at any time, as stretches of constant acceleration."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from tiprig.drivers.recording import Floats

KEPT = 512
COGS = 24
"""Ripples of the speed in a turn."""
CREEPING = 0.1
"""Rad/s below which cogging and vibration fade away."""
FRICTION, DRAG, SWING_STEP = 0.8, 1.0, 0.05
"""Of a free rotor: in rad/s², in rad/s² for each rad/s, and the seconds in which it is stepped."""


class Rotor:
    """Each command replaces whatever was planned from its own time on."""

    def __init__(self, cogging: float = 0.0, imbalance: float = 0.0) -> None:
        self._cogging, self._imbalance = cogging, imbalance
        self.live: bool | None = None
        """Whether a drive holds it. None with no drive: then it stays where a hand leaves it."""
        self.heavy: float | None = None
        """The angle at which its load hangs heavy side down. None if it is balanced."""
        self.gear = 1.0
        """Turns of the rotor for each one of the encoder."""
        self._stretches = np.zeros((1, 5))
        """Rows of start time, angle, speed, acceleration, and 1 if the motor drives it. The last
        one never ends."""

    def planned(self, time: Any) -> tuple[Any, Any, Any, Any]:
        """Angle, speed and acceleration as commanded, and whether the motor drives it."""
        rows = self._stretches[1:, 0].searchsorted(time, "right")
        start, angle, speed, acceleration, driven = self._stretches[rows].T
        since = time - start
        mean_speed = speed + acceleration * since / 2
        return angle + mean_speed * since, speed + acceleration * since, acceleration, driven

    def running(self, time: Floats) -> Floats:
        """0 at rest or turned by hand, and 1 at speed under the motor."""
        _, speed, _, driven = self.planned(time)
        return driven * speed**2 / (speed**2 + CREEPING**2)

    def _cogged(self, time: Any) -> tuple[Any, Any, Any]:
        angle, speed, acceleration, driven = self.planned(time)
        if not self._cogging:
            return angle, speed, acceleration
        squares = speed**2 + CREEPING**2
        depth = self._cogging * driven * speed**2 / squares
        deepening = self._cogging * driven * 2 * speed * acceleration * (CREEPING / squares) ** 2
        sine, cosine = np.sin(COGS * angle), np.cos(COGS * angle)
        return (
            angle + depth * sine / COGS,
            speed * (1 + depth * cosine) + deepening * sine / COGS,
            acceleration * (1 + depth * cosine) - depth * COGS * speed**2 * sine,
        )

    def states(self, time: Floats) -> tuple[Floats, Floats, Floats]:
        """The true angle, speed and acceleration."""
        angle, speed, acceleration = self._cogged(time)
        return self.gear * angle, self.gear * speed, self.gear * acceleration

    def true_angle(self, time: float) -> float:
        return self.gear * self.at(time)[0]

    def at(self, time: float) -> tuple[float, float]:
        """Angle and speed, as the encoder has them."""
        angle, speed, _ = self._cogged(time)
        return float(angle), float(speed)

    def ramp(self, time: float, legs: Iterable[tuple[float, float]], driven: bool = True) -> float:
        """Reach each (seconds, speed) in turn, then keep the last speed. Returns when that is."""
        angle, speed = map(float, self.planned(time)[:2])
        rows = []
        earlier = self._stretches[self._stretches[:, 0] < time][-KEPT:]
        for seconds, goal in legs:
            if seconds > 0:
                rows.append([time, angle, speed, (goal - speed) / seconds, driven])
                time, angle = time + seconds, angle + (speed + goal) / 2 * seconds
            speed = goal
        self._stretches = np.vstack([earlier, [*rows, [time, angle, speed, 0.0, driven]]])
        return time

    def hold(self, time: float) -> None:
        """The drive is switched on, and catches the rotor if it swings."""
        if not self.live:
            self.run(time, 0.0, 100.0)
        self.live = True

    def free(self, time: float) -> float:
        """The drive is off from this time on. Returns when the rotor comes to rest."""
        self.live = False
        angle, speed = map(float, self.planned(time)[:2])
        legs: list[tuple[float, float]] = []
        while True:
            pull = 0.0 if self.heavy is None else self._imbalance * math.sin(self.heavy - angle)
            if not speed and abs(pull) <= FRICTION:
                return self.ramp(time, legs, driven=False)
            goal = (
                speed + (pull - math.copysign(FRICTION, speed or pull) - DRAG * speed) * SWING_STEP
            )
            goal = 0.0 if goal * speed < 0 else goal
            angle, speed = angle + (speed + goal) / 2 * SWING_STEP, goal
            legs.append((SWING_STEP, goal))

    def run(self, time: float, speed: float, acceleration: float) -> float:
        """Go to a speed and keep it for ever. A speed of zero brakes."""
        return self.ramp(time, [(abs(speed - float(self.planned(time)[1])) / acceleration, speed)])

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
