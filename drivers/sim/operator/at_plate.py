"""The prompts that load the tip or the force plate."""

import math
from dataclasses import replace

import numpy as np

from tiprig.drivers.recording import Floats
from tiprig.drivers.sim.operator.limbs import Limbs, Params
from tiprig.drivers.sim.world.motions import LIFT_SECONDS, Pressing
from tiprig.drivers.sim.world.plate import SETTING_DOWN
from tiprig.drivers.sim.world.references import CHECK_MASS
from tiprig.drivers.sim.world.turning import DEGREE, Y, Z, about

REACTION, FETCHING = 1.2, 3.0
BUOYANT = 1 - 1.2 / 8000
"""The share of its weight that steel has in air."""
BEFORE_THIRD_WEIGHT = 15.0
"""Kilograms: more than the first two listed weights, and less than the first three."""


def clear_plate(limbs: Limbs, params: Params) -> None:
    lift_off(limbs)
    limbs.stand()


def lift_off(limbs: Limbs) -> None:
    """Whatever is on the plate, and without breaking off anything else."""
    world = limbs.world
    motion, since = world.motion_at(limbs.time)
    if isinstance(motion, Pressing):
        motion.lifted = min(motion.lifted, since)
    elif (here := limbs.here()).load:
        limbs.carry(replace(here, load=0.0), LIFT_SECONDS)
    world.plate.burden.set(limbs.time, 0.0, LIFT_SECONDS)
    world.plate.use(limbs.time, busy=False)


def check_mass(limbs: Limbs, params: Params) -> None:
    """The bench has one check mass, whatever its bench file says of it."""
    world = limbs.world
    lift_off(limbs)
    world.plate.use(limbs.time)
    limbs.time += FETCHING
    if not world.faults.active("check-mass-skipped"):
        mass = CHECK_MASS + world.references.check_mass
        world.plate.burden.set(limbs.time, mass * world.body.gravity * BUOYANT, 1.0)
    limbs.time += FETCHING


def load(limbs: Limbs, params: Params) -> None:
    """With `ready`, only stand the crutch. A cue that comes unprepared takes a moment longer."""
    world, faults = limbs.world, limbs.world.faults
    prepared = world.plate.idle(np.array([limbs.time]))[0] == 0
    world.plate.use(limbs.time)
    world.plate.burden.set(limbs.time, 0.0)
    _stand_within(limbs, 3 * DEGREE)
    if params.get("ready"):
        limbs.time += SETTING_DOWN
        return
    limbs.started, place = limbs.time, replace(limbs.here(), load=0.0)
    limbs.time += 0.0 if prepared else REACTION
    peak = params["peak"] * (1 - faults.size("light-press") / 100)
    taps = not faults.active("no-tap")
    world.plate.burden.set(limbs.time, faults.size("foot-on-plate"))
    limbs.do(Pressing(world.body, place, params["seconds"], peak, limbs.rng, taps))
    world.plate.burden.set(limbs.time, 0.0)


def weight(limbs: Limbs, params: Params) -> None:
    """The tip stands on the plate, where there is one."""
    world, faults, gravity = limbs.world, limbs.world.faults, limbs.world.body.gravity
    world.plate.use(limbs.time)
    _stand_within(limbs, 2 * DEGREE)
    force, here = params["force"], limbs.here()
    if force > BEFORE_THIRD_WEIGHT * gravity:
        if faults.once("weight-skipped"):
            limbs.let_go()
            return
        force -= faults.size("weight-mislisted") * gravity
    if force:
        force *= (1 + world.references.weights) / (1 + faults.size("weights-scale") / 100)
        force += faults.size("hanger-left-out") * gravity
    seconds = limbs.rng.uniform(2.0, 3.0)
    world.plate.burden.set(limbs.time, force, seconds)
    limbs.carry(replace(here, load=force * here.rotation[2, 2]), seconds)
    limbs.let_go()


def _stand_within(limbs: Limbs, angle: float) -> None:
    upright = _upright(limbs)
    if limbs.on_rotor() or limbs.here().rotation[:, 2] @ upright < math.cos(angle):
        limbs.stand(upright)


def _upright(limbs: Limbs) -> Floats:
    """What the operator takes for it."""
    lean = limbs.world.faults.size("crutch-leans") * DEGREE
    return about(Z, limbs.world.rng("lean").uniform(0, math.tau)) @ about(Y, lean) @ Z
