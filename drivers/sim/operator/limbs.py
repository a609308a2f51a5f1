"""How hands move the crutch about, whatever the prompt."""

from dataclasses import replace
from typing import Any

from tiprig.drivers.recording import Floats
from tiprig.drivers.sim.world.kinematics import Motion
from tiprig.drivers.sim.world.motions import Carry, Place
from tiprig.drivers.sim.world.mounted import Mounted
from tiprig.drivers.sim.world.turning import DEGREE, X, Y, Z, about, axis_and_angle, between, unit
from tiprig.drivers.sim.world.turning import from_vector as turn_by
from tiprig.drivers.sim.world.world import World

Params = dict[str, Any]


class Limbs:
    def __init__(self, world: World) -> None:
        self.world, self.rng = world, world.rng("hands")
        self.time = 0.0
        """When the hands are free again."""
        self.started = 0.0
        """When the action proper starts, after any getting ready."""

    def here(self) -> Place:
        return self.world.place(self.time)

    def on_rotor(self) -> bool:
        return isinstance(self.world.motion_at(self.time)[0], Mounted)

    def do(self, motion: Motion) -> None:
        self.world.schedule(self.time, motion)
        self.time += motion.duration

    def carry(self, end: Place, seconds: float | None = None) -> None:
        here = self.here()
        if self.on_rotor():
            self.world.rotor.heavy = None
        if seconds is None:
            angle = axis_and_angle(here.rotation.T @ end.rotation)[1]
            seconds = (1.2 + angle / (80 * DEGREE)) * self.rng.uniform(0.9, 1.2)
        self.do(Carry(self.world.body, here, end, seconds, self.rng))

    def pointing(self, direction: Floats, toward: Floats, error: float) -> Place:
        """Turned the short way until a direction of the crutch points about `toward`."""
        here = self.here()
        rotation = between(here.rotation @ direction, toward) @ here.rotation
        return Place(turn_by(self.rng.normal(0, error, 3)) @ rotation, here.foot)

    def stand(self, toward: Floats = Z) -> None:
        self.carry(self.pointing(Z, toward, 0.5 * DEGREE))

    def let_go(self) -> None:
        self.time += self.rng.uniform(0.3, 0.8)
        if self.world.faults.once("moving-pose"):
            here = self.here()
            slipped = replace(here, rotation=about(unit(X + Y), 5 * DEGREE) @ here.rotation)
            slip = Carry(self.world.body, here, slipped, 0.6, self.rng)
            self.world.schedule(self.time + 0.3, slip)
