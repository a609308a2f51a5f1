"""How a careful but inexact person carries out each prompt."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from tiprig.drivers.errors import InputError
from tiprig.drivers.operator import Answer, Prompt
from tiprig.drivers.recording import Floats
from tiprig.drivers.sim.clocks import pass_time
from tiprig.drivers.sim.world.kinematics import Motion
from tiprig.drivers.sim.world.motions import Carry, Mounted, Place, Pressing, Shifted, place_of
from tiprig.drivers.sim.world.sensors import DEGREE
from tiprig.drivers.sim.world.tip import EARTH_FIELD
from tiprig.drivers.sim.world.turning import AXES, X, Y, Z, about, axis_and_angle, between, unit
from tiprig.drivers.sim.world.turning import from_vector as turn_by
from tiprig.drivers.sim.world.world import World

Params = dict[str, Any]
REPEATS = 2
POSE_ERROR = 3 * DEGREE
TRIPOD_ERROR, READING_ERROR, READING_STEP = 0.8 * DEGREE, 0.04 * DEGREE, 0.05
GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))


class Hands:
    def __init__(self, world: World) -> None:
        self.world, self._rng = world, world.rng("hands")
        self._time = 0.0
        """When the hands are free again."""
        self._started = 0.0
        """When the action proper starts, after any getting ready."""
        self._outings = 0
        self._actions: dict[str, Callable[[Params], Answer]] = {
            "pose": self._pose,
            "mount": self._mount,
            "turn": self._turn,
            "clear_plate": self._clear_plate,
            "load": self._load,
            "weight": self._weight,
            "incline": self._incline,
            "tumble": self._tumble,
            "stairs": self._stairs,
            "wave": self._outing,
            "walk": self._outing,
        }

    def perform(self, prompt: Prompt, idle: Callable[[], None] = lambda: None) -> Answer:
        """Do what a prompt asks, while time passes. A cue returns as its action starts."""
        with self.world.lock:
            answer, seconds = self.begin(prompt)
        pass_time(self.world.clock, seconds, idle)
        return answer

    def begin(self, prompt: Prompt) -> tuple[Answer, float]:
        """Set to work. Gives the answer, and the seconds until it is due."""
        if prompt.kind == "yes_no":
            again = prompt.action == "repeat" and prompt.params["attempt"] <= REPEATS
            return again or prompt.action == "same_tip", 0.0
        if prompt.action not in self._actions:
            raise InputError(f"The simulated operator does not know how to '{prompt.action}'.")
        now = self._time = self._started = self.world.clock.now()
        if self.world.faults.active("idle-operator"):
            answer: Answer = prompt.params.get("angle", 0.0) / DEGREE
            self._time += 1.0
        else:
            answer = self._actions[prompt.action](prompt.params)
        due = self._started if prompt.kind == "cue" else self._time
        return answer if prompt.kind == "number" else None, due - now

    def _here(self) -> Place:
        return self.world.place(self._time)

    def _do(self, motion: Motion) -> None:
        self.world.schedule(self._time, motion)
        self._time += motion.duration

    def _carry(self, end: Place, seconds: float | None = None) -> None:
        here = self._here()
        if seconds is None:
            angle = axis_and_angle(here.rotation.T @ end.rotation)[1]
            seconds = (1.2 + angle / (80 * DEGREE)) * self._rng.uniform(0.9, 1.2)
        self._do(Carry(self.world.body, here, end, seconds, self._rng))

    def _pointing(self, direction: Floats, toward: Floats, error: float) -> Place:
        """Turned the short way until a direction of the crutch points about `toward`."""
        here = self._here()
        rotation = between(here.rotation @ direction, toward) @ here.rotation
        return Place(turn_by(self._rng.normal(0, error, 3)) @ rotation, here.foot)

    def _stand(self) -> None:
        self._carry(self._pointing(Z, Z, 0.5 * DEGREE))

    def _let_go(self) -> None:
        self._time += self._rng.uniform(0.3, 0.8)
        if self.world.faults.once("moving-pose"):
            here = self._here()
            slipped = replace(here, rotation=about(unit(X + Y), 5 * DEGREE) @ here.rotation)
            slip = Carry(self.world.body, here, slipped, 0.6, self._rng)
            self.world.schedule(self._time + 0.3, slip)

    def _pose(self, params: Params) -> None:
        self._carry(self._pointing(unit(params["up"]), Z, POSE_ERROR))
        self._let_go()

    def _mount(self, params: Params) -> None:
        world, rng, axis = self.world, self._rng, params["axis"]
        if world.faults.once("wrong-axis"):
            axis = {"x": "y", "y": "x", "z": "x"}[axis]
        if params.get("level"):
            shaft = AXES[axis]
            home = about(shaft, -world.rotor.at(self._time)[0])
        else:
            shaft = about(Y, -world.rng("base").normal(10, 0.7) * DEGREE) @ X
            home = about(shaft, rng.uniform(0, math.tau)) @ between(AXES[axis], shaft)
        home = home @ turn_by(world.references.fixture[axis])
        arm = rng.uniform(0.015, 0.04) * unit(np.cross(shaft, rng.normal(size=3)))
        hub = self._here().foot[2] * Z + world.tip.lever * Z
        encoder = world.references.encoder
        mounted = Mounted(world.body, world.rotor, self._time, shaft, home, hub, arm, encoder)
        self._carry(place_of(mounted.sample(np.zeros(1))))
        world.schedule(self._time, replace(mounted, began=self._time))
        self._time += rng.uniform(2.0, 3.0)

    def _turn(self, params: Params) -> None:
        """Unevenly, and to within a few degrees."""
        angle = params["angle"] + self._rng.normal(0, 2 * DEGREE)
        seconds = max(abs(angle) / params["speed"], 1.0)
        pushes = self._rng.uniform(0.8, 1.2, max(round(seconds / 0.6) - 1, 1))
        step = seconds / (len(pushes) + 1)
        speeds = [*(pushes * angle / (step * pushes.sum())), 0.0]
        self._time = self.world.rotor.ramp(self._time, [(step, speed) for speed in speeds]) + 0.3

    def _clear_plate(self, params: Params) -> None:
        if self.world.plate_cleared is None:
            self.world.plate_cleared = self._time
        self._stand()

    def _load(self, params: Params) -> None:
        here = self._here()
        if here.rotation[2, 2] < math.cos(5 * DEGREE):
            self._stand()
        if params.get("ready"):
            return
        self._started, place = self._time, replace(self._here(), load=0.0)
        self._do(Pressing(self.world.body, place, params["seconds"], params["peak"], self._rng))

    def _weight(self, params: Params) -> None:
        if self._here().rotation[2, 2] < math.cos(2 * DEGREE):
            self._stand()
        force = params["force"] * (1 + self.world.references.weights)
        self._carry(replace(self._here(), load=force), self._rng.uniform(2.0, 3.0))
        self._let_go()

    def _incline(self, params: Params) -> float:
        axis, rng = AXES[params["axis"]], self._rng
        angle = params["angle"] + rng.normal(0, TRIPOD_ERROR)
        sideways = about(np.cross(Z, axis), rng.normal(0, 0.3 * DEGREE))
        self._carry(Place(sideways @ about(axis, angle), self._here().foot))
        self._time += 2.0
        self._let_go()
        read = angle + self.world.references.protractor + rng.normal(0, READING_ERROR)
        return round(round(read / DEGREE / READING_STEP) * READING_STEP, 2)

    def _tumble(self, params: Params) -> None:
        count = max(round(params["seconds"] / 1.8), 1)
        if params.get("toward") is None:  # a spiral over the sphere, taken in leaps
            height = 1 - (2 * np.arange(count) + 1) / count
            around = GOLDEN_ANGLE * np.arange(count)
            ring = np.sqrt(1 - height**2)
            spiral = np.column_stack([ring * np.cos(around), ring * np.sin(around), height])
            directions = spiral @ turn_by(self._rng.normal(0, 2, 3))
        else:
            directions = np.tile(unit(params["toward"]), (count, 1))
        for direction in directions:
            place = self._pointing(direction, unit(EARTH_FIELD), 15 * DEGREE)
            twist = about(unit(EARTH_FIELD), self._rng.normal(0, 40 * DEGREE))
            self._carry(Place(twist @ place.rotation, place.foot), params["seconds"] / count)

    def _stairs(self, params: Params) -> None:
        place = self._pointing(Z, Z, POSE_ERROR)
        rise = params["height"] * (1 + self.world.references.stairs) - place.foot[2]
        self._carry(Place(place.rotation, place.foot + rise * Z), 3.0 + abs(rise) / 0.3)
        self._let_go()

    def _outing(self, params: Params) -> None:
        """A walk or a wave. With `ready`, only go to where it starts."""
        from tiprig.drivers.sim import gait

        world, here = self.world, self._here()
        seed = world.seed + 100_003 * self._outings
        gravity, lever, seconds = world.body.gravity, world.tip.lever, params.get("seconds")
        motion: Motion
        if "scenario" in params:
            motion = gait.walk(
                params["scenario"], seed, gravity, lever, world.tip.foot_radius, seconds
            )
        else:
            motion = gait.wave(seed, gravity, lever, params["seconds"])
        placed = Shifted(motion, here.foot)
        start = place_of(placed.sample(np.zeros(1)))
        if not np.allclose(start.rotation, here.rotation, atol=1e-4):
            self._carry(start)
        self._started = self._time
        if not params.get("ready"):
            self._outings += 1
            world.walk = (self._time, motion) if "scenario" in params else world.walk
            self._do(placed)
