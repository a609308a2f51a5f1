"""The thesis's force calibration, apart from the product's, to size the simulated friction."""

import numpy as np

from tiprig.drivers.operator import Prompt
from tiprig.drivers.sim.operator.hands import Hands
from tiprig.drivers.sim.world.world import World

SPLITS = (90, 190)


def _tap(time, signal):
    """The middle of the top half of the first peak."""
    top = np.maximum(signal[:160] - signal[:160].max() / 2, 0)
    return np.average(time[:160], weights=top)


def _run(hands):
    """Volts and true newtons of 30 s of hand loading, without tap, dead zone or fast changes."""
    hands.perform(Prompt("load", "", params={"ready": True}))
    hands.perform(Prompt("load", "", "cue", {"seconds": 30, "peak": 500}))
    world = hands.world
    time = world.clock.now() + np.arange(3000) / 100
    world.clock.sleep(30)
    state = world.kinematics(time)
    volts, force = world.tip.sense(time, state)["force"], state.load
    force = np.interp(time - _tap(time, volts) + _tap(time, force), time, force)
    kept = (time > time[0] + 1.6) & (volts > 0.04) & (force > 25)
    kept &= np.abs(np.gradient(force, time)) < 1000
    return volts[kept], force[kept]


def published_method(seed, friction):
    """The three lines fitted to one run, and their errors on a second."""
    hands = Hands(World(seed, friction=friction))
    volts, force = _run(hands)
    part = np.digitize(force, SPLITS)
    lines = np.array([np.polyfit(volts[part == n], force[part == n], 1) for n in range(3)])
    volts, force = _run(hands)
    slope, intercept = lines[np.digitize(force, SPLITS)].T
    return lines, slope * volts + intercept - force
