"""The prompts that bring hands to the rotor."""

import math
from dataclasses import replace

import numpy as np

from tiprig.drivers.recording import Floats
from tiprig.drivers.sim.operator.limbs import Limbs, Params
from tiprig.drivers.sim.world.motions import place_of
from tiprig.drivers.sim.world.mounted import Mounted
from tiprig.drivers.sim.world.references import CLAMPING, SEATING
from tiprig.drivers.sim.world.turning import AXES, DEGREE, X, Y, Z, about, between, unit
from tiprig.drivers.sim.world.turning import from_vector as turn_by
from tiprig.drivers.sim.world.world import World


def mount(limbs: Limbs, params: Params) -> None:
    """A tip that is set upright on a `level` shaft is balanced; any other hangs to one side."""
    world, faults, rng = limbs.world, limbs.world.faults, limbs.rng
    if limbs.on_rotor() and faults.once("mount-skipped"):
        limbs.time += 1.0
        return
    (axis, way), start = _chosen(limbs, params), world.rotor.true_angle(limbs.time)
    if params.get("level"):
        shaft = AXES[axis]
        home = about(shaft, -start) @ about(Z, math.pi * (way < 0))
    else:
        tilt = faults.size("steep-rotor") or world.rng("base").normal(10, 0.7)
        shaft = about(Y, -tilt * DEGREE) @ X
        home = about(shaft, rng.uniform(0, math.tau)) @ between(way * AXES[axis], shaft)
    mounted = Mounted(
        world.body,
        world.rotor,
        limbs.time,
        shaft,
        home @ _askew(world, axis, params),
        hub=(limbs.here().foot[2] + world.tip.lever) * Z,
        arm=rng.uniform(0.015, 0.04) * unit(np.cross(shaft, rng.normal(size=3))),
        eccentricity=world.references.encoder,
        tone=world.tone,
        slip=(faults.size("clamp-slip") / 100, start),
        play=faults.size("loose-clamp") * DEGREE,
    )
    limbs.carry(place_of(mounted.sample(np.zeros(1))))
    world.schedule(limbs.time, replace(mounted, began=limbs.time))
    world.mountings.append(shaft @ mounted.home)
    if not params.get("level"):
        below = -Z + shaft[2] * shaft
        world.rotor.heavy = math.atan2(np.cross(mounted.arm, below) @ shaft, mounted.arm @ below)
    if world.rotor.live is False:
        limbs.time = world.rotor.free(limbs.time)
    limbs.time += rng.uniform(2.0, 3.0)


def _chosen(limbs: Limbs, params: Params) -> tuple[str, int]:
    """The axis that goes along the shaft, and which way round. Any of `axes` would do."""
    faults, axis, way = limbs.world.faults, params["axis"], params.get("way", 1)
    allowed = params.get("axes", [axis])
    if "axes" in params and faults.active("any-order"):
        axis, way = str(limbs.rng.choice(list(allowed))), int(limbs.rng.choice([-1, 1]))
    if (others := [other for other in AXES if other not in allowed]) and faults.once("wrong-axis"):
        axis = others[0]
    return axis, -way if faults.once("mount-reversed") else way


def _askew(world: World, axis: str, params: Params) -> Floats:
    """How the crutch sits off its nominal place: by the seat, and then within the holder.

    Each `clamp` is a fresh clamping, and a tip that is `turned` lies half a turn about its shaft.
    """
    rng, deviation = world.rng("crooked"), world.references.mounting_deviation
    seating = world.rng(f"seating {len(world.mountings)}").normal(0, SEATING * deviation, 3)
    clamping = world.rng(f"clamping {params.get('clamp', 0)}").normal(0, CLAMPING * deviation, 3)
    turn = turn_by(world.references.fixture[axis] + seating + clamping)
    face, across, any_way = rng.choice(list(AXES)), rng.normal(size=3), rng.normal(size=3)
    if axis == face:
        angle = world.faults.size("crooked-clamp") * DEGREE
        turn = turn @ about(unit(np.cross(AXES[axis], across)), angle)
    turn = turn @ about(unit(any_way), world.faults.size("crooked-tip") * DEGREE)
    return turn @ about(Z, math.pi * params.get("turned", False))


def turn(limbs: Limbs, params: Params) -> None:
    """Unevenly, and to within a few degrees."""
    faults, angle = limbs.world.faults, params["angle"]
    if abs(angle) > math.tau:
        angle -= math.copysign(faults.size("turn-miscounted") * math.tau, angle)
        angle *= -1 if faults.once("turn-reversed") else 1
    angle += limbs.rng.normal(0, 2 * DEGREE)
    seconds = max(abs(angle) / params["speed"], 1.0)
    pushes = limbs.rng.uniform(0.8, 1.2, max(round(seconds / 0.6) - 1, 1))
    step = seconds / (len(pushes) + 1)
    speeds = [*(pushes * angle / (step * pushes.sum())), 0.0]
    legs = [(step, speed) for speed in speeds]
    limbs.time = limbs.world.rotor.ramp(limbs.time, legs, driven=False) + 0.3
