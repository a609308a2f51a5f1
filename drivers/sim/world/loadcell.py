"""From the load on the shaft to the amplifier's volts, through a slider that rubs."""

import math
from typing import Any

import numpy as np

from tiprig.drivers.recording import Floats
from tiprig.drivers.sim.world.chance import Wander, scatter
from tiprig.drivers.sim.world.sensors import Lag

SLOPES = (149.102, 325.658, 257.714)
"""N/V of the three published lines, which meet near `CORNERS` and start from `PRELOAD`."""
CORNERS = (90.0, 190.0)
PRELOAD = 17.8
NOMINAL = 275.0
"""N/V of those lines from 100 to 400 N."""
FLOOR = 0.03
"""Volts below which the amplifier does not go: the dead zone."""

GRIP, GRIP_PER_NEWTON = 4.4, 0.021
"""Friction of a sliding slider, in N and N/N, on a tip like the published one."""
UNEVENNESS = 0.3
"""The share by which the grip varies from moment to moment, which no model can predict."""
STIFFNESSES = (0.45, 0.2, 0.1, 0.05)
"""The share of a change in load that each contact takes up until it slips."""
CREEP_SECONDS = 20.0
AMPLIFIER_SECONDS = 0.004


class LoadCell:
    """`friction` is 1 for the published tip. It is never quite the same from press to press."""

    def __init__(
        self, rng: np.random.Generator, friction: float, zero: float, creep: float
    ) -> None:
        self.friction, self._zero, self._crept = friction, zero, creep
        self._slopes = np.array(SLOPES) * scatter(rng, np.ones(3), 0.025)
        self._corners = scatter(rng, CORNERS, 4.0)
        self._preload = float(scatter(rng, PRELOAD, 1.0))
        self._roughness = Wander(rng, 0.05, 0.6)
        self._rng = rng
        self._creep, self._amplifier = Lag(CREEP_SECONDS), Lag(AMPLIFIER_SECONDS)
        self._held = [0.0] * len(STIFFNESSES)
        self._time, self._load = -math.inf, 0.0

    def curve(self, force: Floats) -> Floats:
        """Volts with no friction, creep or dead zone: the three lines, their corners rounded."""
        volts = (force - self._preload) / self._slopes[0]
        for corner, change in zip(self._corners, np.diff(1 / self._slopes), strict=True):
            volts = volts + change * 6.0 * np.logaddexp(0, (force - corner) / 6.0)
        return volts

    def volts(self, time: Floats, load: Floats) -> Floats:
        if not len(time):
            return load
        if time[0] <= self._time:
            self._held, self._load = [0.0] * len(STIFFNESSES), 0.0
        volts = np.full(len(time), FLOOR)
        if self._load or load.any():
            force = load - self._rubbing(time, load) + self._crept * self._creep(time, load)
            volts = self._amplifier(time, np.maximum(self.curve(force), FLOOR))
        else:
            self._creep(time[[0, -1]], load[[0, -1]])
            self._amplifier(time[-1:], volts[-1:])
        self._time, self._load = time[-1], load[-1]
        return np.clip(self._zero + volts + self._rng.normal(0, 0.0015, len(time)), 0.0, 5.0)

    def _rubbing(self, time: Floats, load: Floats) -> Floats:
        """Contacts in parallel, each a spring that slips at its share of the grip (Iwan)."""
        unevenness = UNEVENNESS * max(self.friction, 1.0) ** (1 / 3)
        grip = self.friction * (GRIP * np.tanh(load / 20) + GRIP_PER_NEWTON * load)
        grip = np.abs(grip) * np.exp(unevenness * self._roughness(time)) / len(STIFFNESSES)
        steps = list(zip(np.diff(load, prepend=self._load).tolist(), grip.tolist(), strict=True))
        total = np.zeros(len(load))
        for contact, stiffness in enumerate(STIFFNESSES):
            held, trail = self._held[contact], []
            for change, limit in steps:
                held += stiffness * change
                held = limit if held > limit else -limit if held < -limit else held
                trail.append(held)
            self._held[contact] = held
            total += trail
        return total

    def truth(self) -> dict[str, Any]:
        forces = np.arange(15.0, 1001.0)
        volts = self.curve(forces)
        live = volts > FLOOR
        return {
            "knots": (self._zero + volts[live]).tolist(),
            "forces": forces[live].tolist(),
            "friction_level": self.friction,
        }
