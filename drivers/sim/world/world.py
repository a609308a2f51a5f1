"""One physical world: a tip, a rotor and a plate, with hidden truth."""

import bisect
import threading
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from tiprig.drivers.clock import Clock
from tiprig.drivers.errors import InputError
from tiprig.drivers.recording import Floats
from tiprig.drivers.sim.clocks import VirtualClock
from tiprig.drivers.sim.faults import Faults
from tiprig.drivers.sim.world.chance import generator
from tiprig.drivers.sim.world.kinematics import Kinematics, Motion
from tiprig.drivers.sim.world.motions import Body, Carry, Place, Pressing, joined, place_of
from tiprig.drivers.sim.world.references import FIXTURE, References
from tiprig.drivers.sim.world.rotor import Rotor
from tiprig.drivers.sim.world.tip import SimulatedTip

Variants = bool | Mapping[str, bool] | None
KEPT = 256
"""Past motions that can still be sampled."""


class World:
    """`fixture` is the standard deviation of each tilt of a mounting, in radians."""

    def __init__(
        self,
        seed: int = 0,
        model: str = "v1",
        faults: Iterable[str] = (),
        *,
        clock: Clock | None = None,
        friction: float | None = None,
        fixture: float = FIXTURE,
        variants: Variants = None,
        daq_channels: Iterable[str] = ("plate_fz", "photocell"),
    ) -> None:
        self.seed, self.clock = seed, clock or VirtualClock()
        self.faults = Faults(self.clock, faults)
        if model == "v2" and "bad-inclinometer" in self.faults.defects:
            raise InputError("Tip v2 has no inclinometer; use 'bad-inclinometer' with tip v1.")
        self.references = References(seed, fixture)
        gravity = self.references.gravity
        self.tip = SimulatedTip(
            seed, model, gravity=gravity, friction=friction, defects=self.faults.defects
        )
        self.body = Body(gravity, self.tip.lever)
        self.rotor = Rotor()
        self.daq_channels = tuple(daq_channels)
        self.lock = threading.RLock()
        """Held by whoever touches the world, where emulators run in a thread of their own."""
        self.walk: tuple[float, Motion] | None = None
        """When the last walk began, and that walk."""
        self.plate_cleared: float | None = None
        """When the plate was first cleared."""
        self._variants = variants
        upright = Place(np.eye(3), np.zeros(3))
        self._starts = [-1.0]
        self._motions: list[Motion] = [Carry(self.body, upright, upright, 1.0, self.rng("start"))]

    def rng(self, name: str) -> np.random.Generator:
        """A fresh stream of draws: the same for the same seed and name."""
        return generator(self.seed, name)

    def variant(self, name: str, default: bool | None = None) -> bool:
        """Which form an unverified protocol fact takes: as forced, else as drawn for this seed."""
        if isinstance(self._variants, bool):
            return self._variants
        drawn = bool(self.rng(name).integers(2)) if default is None else default
        return (self._variants or {}).get(name, drawn)

    @property
    def rotor_speed(self) -> float:
        """Now, in rad/s."""
        return self.rotor.at(self.clock.now())[1]

    def truth(self) -> dict[str, Any]:
        """The tip's hidden coefficients by step, and under `bench` the references' errors."""
        bench = self.references.truth() | {"tip_clock_error": self.tip.clock_error}
        return self.tip.truth() | {"bench": bench}

    def enter(self, step: str) -> None:
        """The run has come to this step."""
        with self.lock:
            self.faults.enter(step)
            self.tip.step = step

    def schedule(self, start: float, motion: Motion) -> None:
        """The crutch does this from `start` on, in place of what was planned."""
        kept = bisect.bisect_left(self._starts, start)
        self._starts = [*self._starts[:kept][-KEPT:], start]
        self._motions = [*self._motions[:kept][-KEPT:], motion]

    def _stretches(self, time: Floats) -> Iterable[tuple[Motion, Floats]]:
        first = max(bisect.bisect_right(self._starts, time[0]) - 1, 0)
        last = max(bisect.bisect_right(self._starts, time[-1]) - 1, 0)
        cuts = [0, *time.searchsorted(self._starts[first + 1 : last + 1]), len(time)]
        for index, begin, end in zip(range(first, last + 1), cuts, cuts[1:], strict=False):
            if end > begin:
                yield self._motions[index], time[begin:end] - self._starts[index]

    def kinematics(self, time: Floats) -> Kinematics:
        """The crutch at these rising times of the world's clock."""
        if not len(time):
            return self.body.resting(self.place(self.clock.now()), 0)
        return joined([motion.sample(since) for motion, since in self._stretches(time)])

    def place(self, time: float) -> Place:
        return place_of(self.kinematics(np.array([time])))

    def plate_load(self, time: Floats) -> Floats:
        """The true force on the plate, which feels the crutch only while it is pressed there."""
        return np.concatenate(
            [
                motion.sample(since).load if isinstance(motion, Pressing) else np.zeros(len(since))
                for motion, since in self._stretches(time)
            ]
        )
