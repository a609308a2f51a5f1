"""The prompts that pose, tilt or carry the crutch."""

import math

import numpy as np

from tiprig.drivers.sim.operator.limbs import Limbs, Params
from tiprig.drivers.sim.world.motions import Place, Shifted, Trembling, place_of
from tiprig.drivers.sim.world.tip import EARTH_FIELD
from tiprig.drivers.sim.world.turning import AXES, DEGREE, X, Z, about, unit
from tiprig.drivers.sim.world.turning import from_vector as turn_by

POSE_ERROR = 3 * DEGREE
TRIPOD_ERROR, READING_ERROR, READING_STEP = 0.8 * DEGREE, 0.04 * DEGREE, 0.05
GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))


def pose(limbs: Limbs, params: Params) -> None:
    world, faults = limbs.world, limbs.world.faults
    toward = about(X, faults.size("wrong-pose") * DEGREE) @ Z
    limbs.carry(limbs.pointing(unit(params["up"]), toward, POSE_ERROR))
    if tremor := faults.size("held-pose") * DEGREE:
        world.schedule(limbs.time, Trembling(world.body, limbs.here(), tremor, limbs.rng))
    limbs.let_go()


def incline(limbs: Limbs, params: Params) -> float:
    """The tripod is set by the protractor, so an error of that moves the crutch."""
    world, faults, rng = limbs.world, limbs.world.faults, limbs.rng
    axis = AXES["xy"[(params["axis"] == "y") != faults.active("tilt-wrong-axis")]]
    shown = params["angle"] + rng.normal(0, TRIPOD_ERROR)
    angle = shown - faults.size("protractor-offset") * DEGREE
    angle /= 1 + faults.size("protractor-scale") / 100
    angle *= -1 if faults.active("protractor-sign") else 1
    sideways = about(np.cross(Z, axis), rng.normal(0, 0.3 * DEGREE))
    limbs.carry(Place(sideways @ about(axis, angle), limbs.here().foot))
    limbs.time += 2.0
    limbs.let_go()
    read = shown + world.references.protractor + rng.normal(0, READING_ERROR)
    degrees = (params["angle"] if faults.active("protractor-unread") else read) / DEGREE
    degrees += faults.size("protractor-typo")
    return round(round(degrees / READING_STEP) * READING_STEP, 2)


def tumble(limbs: Limbs, params: Params) -> None:
    count, rng = max(round(params["seconds"] / 1.8), 1), limbs.rng
    reach = 1 - limbs.world.faults.size("lazy-tumble") / 100
    if params.get("toward") is None:  # a spiral over the sphere, taken in leaps
        height = 1 - reach * (2 * np.arange(count) + 1) / count
        around = GOLDEN_ANGLE * np.arange(count)
        ring = np.sqrt(1 - height**2)
        spiral = np.column_stack([ring * np.cos(around), ring * np.sin(around), height])
        directions = spiral @ turn_by(rng.normal(0, 2, 3))
    else:
        directions = np.tile(unit(params["toward"]), (count, 1))
    for direction in directions:
        place = limbs.pointing(direction, unit(EARTH_FIELD), 15 * DEGREE)
        twist = about(unit(EARTH_FIELD), rng.normal(0, 40 * DEGREE))
        limbs.carry(Place(twist @ place.rotation, place.foot), params["seconds"] / count)


def stairs(limbs: Limbs, params: Params) -> None:
    world, place = limbs.world, limbs.pointing(Z, Z, POSE_ERROR)
    height = params["height"] / (1 + world.faults.size("flight-typed") / 100)
    rise = height * (1 + world.references.stairs) - place.foot[2]
    limbs.carry(Place(place.rotation, place.foot + rise * Z), 3.0 + abs(rise) / 0.3)
    limbs.let_go()


def outing(limbs: Limbs, params: Params) -> None:
    """A walk or a wave. With `ready`, only go to where it starts."""
    from tiprig.drivers.sim import gait

    world, here = limbs.world, limbs.here()
    seed, seconds = world.seed + 100_003 * world.outings, params.get("seconds")
    sizes = world.body.gravity, world.tip.lever
    motion = (
        gait.walk(params["scenario"], seed, *sizes, world.tip.foot_radius, seconds)
        if "scenario" in params
        else gait.wave(seed, *sizes, params["seconds"])
    )
    placed = Shifted(motion, here.foot)
    start = place_of(placed.sample(np.zeros(1)))
    if not np.allclose(start.rotation, here.rotation, atol=1e-4):
        limbs.carry(start)
    limbs.started = limbs.time
    if not params.get("ready"):
        world.outings += 1
        world.walk = (limbs.time, motion) if "scenario" in params else world.walk
        limbs.do(placed)
