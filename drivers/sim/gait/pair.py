"""A person on two crutches, over two force plates.

The plates carry the weight that the crutches do not, and also the body's own rise and fall.
Weight-bearing from the crutches alone knows neither that nor the lean of the shafts.
"""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from tiprig.drivers.errors import InputError
from tiprig.drivers.recording import Floats, Recording
from tiprig.drivers.sim.gait import Gait, Scenario, Walk, walk

LEG = 0.9
DOUBLE_SUPPORT = 0.2
"""The share of a step in which the load passes from one foot to the other."""
CYCLES = 10


@dataclass(frozen=True)
class Pattern:
    """The left leg is the affected one."""

    title: str
    cadence: float
    """Steps a minute."""
    together: bool
    """Whether both crutches go with the affected leg, rather than each with the opposite one."""
    load: float = 0.3
    """Peak on each crutch, as a share of the weight. Ghidelli et al. asked for 0.2 and 0.4."""
    mass: float = 78.0


PATTERNS = {
    f"{name}-{cadence}": Pattern(f"Two crutches, {name}, {cadence} steps/min", cadence, together)
    for name, together in (("two-point", False), ("three-point", True))
    for cadence in (50, 90)
}


@dataclass(frozen=True)
class Pair:
    pattern: Pattern
    left: Walk
    right: Walk
    gravity: float

    @property
    def duration(self) -> float:
        return min(self.left.duration, self.right.duration)

    def plates(self, time: Floats) -> Recording:
        """The vertical force under each foot."""
        strikes = self._strikes()
        total = self.pattern.mass * (self.gravity + self._body_acceleration(time, strikes))
        for crutch in (self.left.sample(time), self.right.sample(time)):
            total -= crutch.load * crutch.rotation[:, 2, 2]
        landed = strikes + DOUBLE_SUPPORT * np.gradient(strikes)
        on_left = np.arange(len(strikes)) % 2 == 0
        share = np.interp(
            time,
            np.column_stack([strikes, landed]).ravel(),
            np.column_stack([~on_left, on_left]).ravel().astype(float),
        )
        channels = {"plate_left": total * share, "plate_right": total * (1 - share)}
        return Recording(time, channels, dict.fromkeys(channels, "N"), {"source": "The plates"})

    def _strikes(self) -> Floats:
        """Heel strikes, left first. The left foot lands with the right crutch."""
        left = self.right.cycles.initial
        return np.interp(np.arange(2 * len(left) - 1) / 2, np.arange(len(left)), left)

    def _body_acceleration(self, time: Floats, strikes: Floats) -> Floats:
        """The body vaults over a stiff leg, and is lowest in each double support."""
        from scipy.interpolate import CubicSpline

        step = self.right.scenario.gait.stride / 2
        drop = LEG - math.sqrt(LEG**2 - (step / 2) ** 2)
        lows = strikes + DOUBLE_SUPPORT / 2 * np.gradient(strikes)
        knots = np.interp(np.arange(2 * len(lows) - 1) / 2, np.arange(len(lows)), lows)
        knots = np.r_[2 * knots[0] - knots[2], knots, 2 * knots[-1] - knots[-3]]
        height = CubicSpline(knots, -drop * (np.arange(len(knots)) % 2), bc_type="clamped")
        return np.where((time > knots[0]) & (time < knots[-1]), height(time, 2), 0.0)


def walk_pair(
    pattern: str | Pattern, seed: int, gravity: float, lever: float, foot_radius: float
) -> Pair:
    if isinstance(pattern, str):
        if pattern not in PATTERNS:
            raise InputError(f"No pattern is named '{pattern}'. Use: {', '.join(PATTERNS)}.")
        pattern = PATTERNS[pattern]
    load = pattern.load * pattern.mass * gravity
    gait = Gait(cadence=pattern.cadence, load=load, body_mass=pattern.mass)

    def crutch(side: Literal["left", "right"], phase: float) -> Walk:
        path = ((1.0, 0.0),) * CYCLES
        scenario = Scenario(pattern.title, path, replace(gait, side=side, phase=phase))
        return walk(scenario, seed, gravity, lever, foot_radius)

    left = crutch("left", 0.0 if pattern.together else 0.5)
    return Pair(pattern, left, crutch("right", 0.0), gravity)
