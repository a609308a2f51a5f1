"""The crutch lifted and turned about every axis, with nothing touching the ground."""

import numpy as np
from numpy.typing import NDArray

from tiprig.drivers.recording import Floats
from tiprig.drivers.sim.gait.crutch import FINAL_REST, OWN_WEIGHT, SETTLED, Crutch
from tiprig.drivers.sim.gait.curves import spline, total, wander


def wave(seed: int, gravity: float, lever: float, seconds: float) -> Crutch:
    """Rest, a tap, rest, waving, and rest again: `seconds` in all, and at least eight."""
    rng = np.random.default_rng([seed, 0x3A7E])
    duration = max(seconds, 8.0)
    start, end = SETTLED, duration - FINAL_REST
    held = (start + 0.5, end - 0.5)
    heading, forward, lean, handle = (
        wander(rng, *held, 0.8, np.radians(size)) for size in (20, 17, 15, 15)
    )
    facing = spline([start, end], rng.uniform(-np.pi, np.pi))
    north, west, up = (wander(rng, *held, 0.9, size) for size in (0.12, 0.12, 0.05))
    lift = spline([start, start + 1, end - 1, end], [0, 0.4, 0.4, 0])

    def support(time: Floats) -> tuple[Floats, NDArray[np.bool_]]:
        contact = (time <= start) | (time >= end)
        return OWN_WEIGHT * contact, contact

    angles = (total(facing, heading), forward, lean, handle)
    return Crutch(duration, gravity, lever, 0.0, angles, (north, west, total(lift, up)), support)
