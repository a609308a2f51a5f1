"""One tip's share of each effect, drawn apart from its coefficients so that those never change."""

import math
from dataclasses import dataclass, field

import numpy as np

from tiprig.drivers.recording import Floats
from tiprig.drivers.sim.effects import EFFECTS, Effects
from tiprig.drivers.sim.world.chance import generator, scatter
from tiprig.drivers.sim.world.turning import DEGREE, STANDARD_GRAVITY

MILLI_G = STANDARD_GRAVITY / 1000


@dataclass
class TriadFlaws:
    """By axis, in the sensor's own unit."""

    thermal: Floats = field(default_factory=lambda: np.zeros(3))
    """Bias for each kelvin."""
    odd: Floats = field(default_factory=lambda: np.zeros(3))
    even: Floats = field(default_factory=lambda: np.zeros(3))
    power: int = 2
    """At a share x of its range, an axis is off by `odd·x·|x|^(power-1) + even·x²` of that."""
    per_force: Floats | None = None
    """(3, 3): what it reads for each m/s²."""


class Flaws:
    def __init__(self, seed: int, effects: Effects) -> None:
        self._seed, self._effects = seed, effects
        bend = self._about("gyro-nonlinearity", 6) / 100
        felt = self._rng("g directions").normal(size=(3, 3))
        felt *= (self._about("g-sensitivity", 3) / np.linalg.norm(felt, axis=1))[:, None]
        self.triads = {
            "acc": TriadFlaws(
                self._skewed("accel-thermal", 3),
                self._about("accel-nonlinearity", 3) / 100,
                power=3,
            ),
            "gyr": TriadFlaws(
                self._skewed("gyro-thermal", 3) * DEGREE,
                bend[:3],
                bend[3:] / 4,
                per_force=felt * DEGREE / STANDARD_GRAVITY,
            ),
            "mag": TriadFlaws(),
        }
        tilts = self._skewed("tilt-thermal", 2) * DEGREE * 2.0
        force = self._skewed("force-thermal", 1)[0] / 275.0
        self.volts_per_kelvin = {"incl_x": tilts[0], "incl_y": tilts[1], "force": force}
        rng = self._rng("mains")
        self.mains = float(rng.choice([50.0, 60.0]) + rng.normal(0, 0.02))
        self._hum_phase = rng.uniform(0, math.tau)

    def hum(self, time: Floats) -> Floats:
        wave = np.sin(math.tau * self.mains * time + self._hum_phase)
        return self._effects["mains-hum"] / 1000 * wave

    def restart(self, occasion: str) -> dict[str, Floats]:
        """How far the biases lie from those of the first switching on."""
        acc, gyr = scatter(self._rng(f"restart {occasion}"), np.zeros((2, 3)), 1.0)
        return {
            "acc": acc * self._effects["accel-restart"] * MILLI_G,
            "gyr": gyr * self._effects["gyro-restart"] * DEGREE,
        }

    def ageing(self, day: int) -> dict[str, Floats]:
        """The factors on the gains."""
        spread = self._effects["ageing"] / 100
        acc, gyr = scatter(self._rng(f"ageing {day}"), np.ones((2, 3)), spread)
        return {"acc": acc, "gyr": gyr}

    def _rng(self, name: str) -> np.random.Generator:
        return generator(self._seed, f"flaw {name}")

    def _about(self, name: str, count: int) -> Floats:
        """Of either sign, and from a half to one and a half times the effect's size."""
        rng = self._rng(name)
        return self._effects[name] * rng.choice([-1, 1], count) * rng.uniform(0.5, 1.5, count)

    def _skewed(self, name: str, count: int) -> Floats:
        """Of either sign, log-normal about the effect's size, and never past its worst.

        A spread of 1 gives the published 90th percentiles of the thermal slopes from their medians.
        """
        rng, size = self._rng(name), self._effects[name]
        worst = max(EFFECTS[name].worst, size)
        spread = min(math.log(worst / size), 1.0) if size else 0.0
        drawn = np.minimum(size * np.exp(spread * rng.normal(size=count)), worst)
        return rng.choice([-1, 1], count) * drawn
