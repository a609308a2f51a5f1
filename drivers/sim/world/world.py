"""One physical world: a tip, a rotor and a plate, with hidden truth."""

import bisect
import threading
from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np

from tiprig.drivers.clock import Clock
from tiprig.drivers.errors import InputError
from tiprig.drivers.recording import Floats
from tiprig.drivers.sim.clocks import VirtualClock
from tiprig.drivers.sim.effects import Effects
from tiprig.drivers.sim.faults import Faults
from tiprig.drivers.sim.world.chance import generator
from tiprig.drivers.sim.world.climate import WARM_UP_SECONDS
from tiprig.drivers.sim.world.flaws import MILLI_G
from tiprig.drivers.sim.world.kinematics import Kinematics, Motion
from tiprig.drivers.sim.world.motions import Body, Carry, Place, Pressing, joined, place_of
from tiprig.drivers.sim.world.plate import Plate
from tiprig.drivers.sim.world.references import FIXTURE, References
from tiprig.drivers.sim.world.rotor import Rotor
from tiprig.drivers.sim.world.tip import SimulatedTip
from tiprig.drivers.sim.world.turning import DEGREE, STANDARD_GRAVITY, unit

Variants = bool | Mapping[str, bool] | None
KEPT = 256
"""Past motions that can still be sampled."""
LATER_ROOM = 10.0
"""Kelvin by which the room of a later day may be warmer or colder."""
TONES = (17.0, 47.0)


class World:
    """`fixture` is the standard deviation of each tilt of a mounting, in radians.

    The tip is switched on at time zero, unless it is `warm` already. On a `day` after day 0 the
    room is `warmer` by so many kelvin, by default at random.
    """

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
        effects: Effects | str | Iterable[str] = "",
        day: int = 0,
        warmer: float | None = None,
        warm: bool = False,
    ) -> None:
        self.seed, self.clock = seed, clock or VirtualClock()
        self.faults = Faults(self.clock, faults)
        if model == "v2" and "bad-inclinometer" in self.faults.defects:
            raise InputError("Tip v2 has no inclinometer; use 'bad-inclinometer' with tip v1.")
        if day < 0:
            raise InputError(f"The day is {day}; expected a whole number from 0 up.")
        self.references = References(seed, fixture)
        gravity = self.references.gravity
        self.effects = effects = effects if isinstance(effects, Effects) else Effects(effects)
        if warmer is None:
            warmer = self.rng(f"day {day}").uniform(-LATER_ROOM, LATER_ROOM) if day else 0.0
        self._draw_tip = partial(
            SimulatedTip, model=model, gravity=gravity, effects=effects, day=day, warmer=warmer
        )
        self.own_tip = self._draw_tip(seed, friction=friction, defects=self.faults.defects)
        self.tip = self.own_tip
        """The one that is connected."""
        if not warm:
            self.tip.climate.change(0.0, -effects["warm-up"], 0.0, WARM_UP_SECONDS)
        self.body = Body(gravity, self.tip.lever)
        self.rotor = Rotor(effects["cogging"] / 100, effects["imbalance"])
        rng, peak = self.rng("vibration"), effects["vibration"] * STANDARD_GRAVITY
        self.tone = (rng.uniform(*TONES), peak * unit(rng.normal(size=3)))
        self.daq_channels = tuple(daq_channels)
        self.lock = threading.RLock()
        """Held by whoever touches the world, where emulators run in a thread of their own."""
        self.walk: tuple[float, Motion] | None = None
        """When the last walk began, and that walk."""
        self.plate = Plate()
        self.mountings: list[Floats] = []
        """The rotor's axis in the crutch frame, at each mounting so far."""
        self.live_touches = 0
        """How often hands came to the rotor while its drive was on."""
        self.outings = 0
        """Walks and waves so far."""
        self._sunlight = 0.0
        self._variants = variants
        upright = Place(np.eye(3), np.zeros(3))
        self._starts = [-1.0]
        self._motions: list[Motion] = [Carry(self.body, upright, upright, 1.0, self.rng("start"))]
        self._follow_faults()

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
        """Now, in rad/s, but for its ripple."""
        return float(self.rotor.planned(self.clock.now())[1])

    def truth(self, captures: Iterable[Any] = ()) -> dict[str, Any]:
        """The tip's hidden coefficients by step, and under `bench` the references' errors.

        Given a run's `captures`, each bias is its mean over just those that were accepted.
        """
        tips = [(c.step, c.streams.get("tip")) for c in captures if not c.rejected]
        spans = [
            (step, tip.info["host_start"], tip.info["host_start"] + tip.info["host_seconds"])
            for step, tip in tips
            if tip is not None and "host_start" in tip.info
        ]
        bench = self.references.truth() | {"tip_clock_error": self.own_tip.clock_error}
        bench["mountings"] = [axis.tolist() for axis in self.mountings]
        return self.own_tip.truth(spans) | {"bench": bench}

    def enter(self, step: str, warming: bool = False) -> None:
        """The run has come to this step, in which it may be waiting for the tip to warm."""
        with self.lock:
            self.faults.enter(step)
            self._follow_faults()
            self.tip.logbook.enter(None if warming else step)

    def mend(self) -> None:
        """The operator finds every bad habit that has shown so far, and drops it."""
        self.faults.mend()
        self._follow_faults()

    def _follow_faults(self) -> None:
        """Those that need no prompt to happen."""
        faults, now = self.faults, self.clock.now()
        if not (other := round(faults.size("tip-swapped"))):
            self.tip = self.own_tip
        elif self.tip is self.own_tip:
            self.tip = self._draw_tip(self.seed + other)
        if chill := faults.size("cold-tip"):
            self.tip.climate.change(now, -chill, 0.0)
        if (sunlight := faults.size("sunlight")) != self._sunlight:
            self.tip.climate.change(now, 0.0, sunlight - self._sunlight)
            self._sunlight = sunlight
        if size := faults.size("power-cycle") * MILLI_G:
            acc, gyr = self.rng(f"restart {len(self.tip.triads['acc'].jumps)}").normal(size=(2, 3))
            self.tip.triads["acc"].jumps.append((now, size * acc / np.abs(acc).max()))
            self.tip.triads["gyr"].jumps.append((now, self.effects["gyro-restart"] * DEGREE * gyr))
        self.rotor.gear = 1 + faults.size("gear-ratio") / 100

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

    def motion_at(self, time: float) -> tuple[Motion, float]:
        """What the crutch does then, and for how long it has done so."""
        index = max(bisect.bisect_right(self._starts, time) - 1, 0)
        return self._motions[index], time - self._starts[index]

    def plate_load(self, time: Floats) -> Floats:
        """The true vertical force on the plate, which feels the crutch only while it is pressed."""
        pressed = [
            motion.vertical(since) if isinstance(motion, Pressing) else np.zeros(len(since))
            for motion, since in self._stretches(time)
        ]
        hand = self.faults.size("hand-on-plate") * self.plate.idle(time)
        return np.concatenate(pressed) + self.plate.burden(time) + hand
