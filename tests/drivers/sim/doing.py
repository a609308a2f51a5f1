"""Short ways to have the simulated hands act, and to look at the world."""

import functools
import math

import numpy as np

from tiprig.drivers.operator import Prompt, Status
from tiprig.drivers.sim.operator.hands import Hands

hands_of = functools.lru_cache(8)(Hands)


def do(world, action, kind="confirm", **params):
    return hands_of(world).perform(Prompt(action, "", kind, params))


def show(world, step, **facts):
    hands_of(world).notice(Status(step, "", facts=facts))


def now(world):
    return world.place(world.clock.now())


def ahead(world, seconds, rate=100):
    return world.clock.now() + np.arange(round(seconds * rate)) / rate


def sensed(world, seconds):
    time = ahead(world, seconds)
    world.clock.sleep(seconds)
    return world.tip.sense(time, world.kinematics(time))


def degrees_between(a, b):
    return math.degrees(math.atan2(np.linalg.norm(np.cross(a, b)), np.dot(a, b)))
