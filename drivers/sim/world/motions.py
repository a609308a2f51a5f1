"""What happens to the crutch at the bench. Each is a `Motion`."""

import math
from dataclasses import dataclass, replace

import numpy as np

from tiprig.drivers.recording import Floats
from tiprig.drivers.sim.world.chance import Wander
from tiprig.drivers.sim.world.kinematics import Kinematics, Motion
from tiprig.drivers.sim.world.turning import Z, about, axis_and_angle, into_body, unit

RELEASE_SECONDS = 0.4
PRELOAD = 10.0
TAP_SECONDS = 0.12
LIFT_SECONDS, CLEAR_SECONDS = 1.0, 0.4


@dataclass(frozen=True)
class Place:
    """The crutch at rest."""

    rotation: Floats
    foot: Floats
    load: float = 0.0


@dataclass(frozen=True)
class Body:
    gravity: float
    lever: float

    def sensor(self, place: Place) -> Floats:
        return place.foot + self.lever * place.rotation[:, 2]

    def moving(
        self, rotation: Floats, rate: Floats, sensor: Floats, acceleration: Floats, load: Floats
    ) -> Kinematics:
        """From the sensor's global position and acceleration."""
        force = into_body(rotation, acceleration + self.gravity * Z)
        return Kinematics(
            rotation, rate, force, sensor - self.lever * rotation[..., 2], load, load > 0
        )

    def resting(self, place: Place, count: int) -> Kinematics:
        load = np.full(count, place.load)
        rotation, force, foot = (
            value[None].repeat(count, axis=0)
            for value in (place.rotation, self.gravity * place.rotation[2], place.foot)
        )
        return Kinematics(rotation, np.zeros((count, 3)), force, foot, load, load > 0)


def _ease(time: Floats, seconds: float) -> tuple[Floats, Floats, Floats]:
    """A hand's minimum-jerk reach from 0 to 1, with its speed and acceleration."""
    u = np.clip(time / seconds, 0.0, 1.0)
    return (
        u**3 * (10 - 15 * u + 6 * u * u),
        30 * (u * (1 - u)) ** 2 / seconds,
        60 * u * (1 - u) * (1 - 2 * u) / seconds**2,
    )


class Carry:
    """A hand takes the crutch from one rest to another, in an arc and never about one axis."""

    def __init__(
        self, body: Body, start: Place, end: Place, duration: float, rng: np.random.Generator
    ) -> None:
        self._body, self._start, self._end, self.duration = body, start, end, duration
        self._axis, self._angle = axis_and_angle(start.rotation.T @ end.rotation)
        self._wobble_axis = unit(rng.normal(size=3))
        self._wobble = rng.uniform(0.03, 0.1) * self._angle
        self._lift = 0.03 * self._angle * Z

    def sample(self, time: Floats) -> Kinematics:
        if time[0] >= self.duration:
            return self._body.resting(self._end, len(time))
        done, speed, acceleration = _ease(time, self.duration)
        bump, slope = 4 * done * (1 - done), 4 - 8 * done
        wobble = about(self._wobble_axis, self._wobble * bump)
        rotation = self._start.rotation @ about(self._axis, self._angle * done) @ wobble
        rate = self._angle * into_body(wobble, self._axis)
        rate = (rate + np.outer(self._wobble * slope, self._wobble_axis)) * speed[:, None]
        origin = self._body.sensor(self._start)
        travel = self._body.sensor(self._end) - origin
        sensor = origin + np.outer(done, travel) + np.outer(bump, self._lift)
        push = np.outer(acceleration, travel)
        push += np.outer(slope * acceleration - 8 * speed**2, self._lift)
        change = self._end.load - self._start.load
        loaded = done if self._end.load else _ease(time, min(RELEASE_SECONDS, self.duration))[0]
        return self._body.moving(rotation, rate, sensor, push, self._start.load + change * loaded)


class Pressing:
    """A rest, a tap on the plate, then uneven presses between the preload and about `peak`."""

    def __init__(
        self,
        body: Body,
        place: Place,
        seconds: float,
        peak: float,
        rng: np.random.Generator,
        taps: bool = True,
    ) -> None:
        self._body, self._place, self.duration = body, place, seconds
        self._tap = tap = rng.uniform(0.8, 1.1)
        self._tremor = Wander(rng, 4.0, 10.0)
        knots = [(0.0, 0.0), (0.4, PRELOAD), (tap, PRELOAD)]
        knock, self._jolt = (rng.uniform(200, 300), 25.0) if taps else (PRELOAD, 0.0)
        knots += [(tap + TAP_SECONDS / 2, knock), (tap + TAP_SECONDS, PRELOAD)]
        knots.append((tap + 1.0, PRELOAD))
        press = 0
        while seconds - knots[-1][0] > 2.0:
            # Every third press goes all the way, and every other release does. Every third
            # release lifts the crutch clear.
            top = peak * (rng.uniform(0.35, 0.9) if press % 3 else rng.uniform(0.97, 1.05))
            bottom = PRELOAD + (rng.uniform(0.0, 0.5) * top if press % 2 else rng.uniform(0, 8))
            length = min(rng.uniform(1.2, 2.4) + 1.6 * top / peak, seconds - knots[-1][0] - 0.6)
            began = knots[-1][0]
            knots += [(began + rng.uniform(0.4, 0.6) * length, top), (began + length, bottom)]
            if press % 3 == 2 and seconds - began - length > 2.0:
                knots[-1:] = [(began + length, 0.0), (began + length + CLEAR_SECONDS, 0.0)]
            press += 1
        knots.append((max(seconds - 0.1, knots[-1][0] + 0.3), 0.0))
        self._times, self._loads = np.array(knots).T
        self.lifted = math.inf
        """When the hand breaks off, and eases the load away."""

    def _load(self, time: Floats) -> Floats:
        between = np.interp(time, self._times, np.arange(len(self._times)))
        eased = np.floor(between) + (1 - np.cos(np.pi * (between % 1))) / 2
        load = np.interp(eased, np.arange(len(self._loads)), self._loads)
        if time[-1] > self.lifted:
            load *= 1 - _ease(time - self.lifted, LIFT_SECONDS)[0]
        return load * (1 + 0.002 * self._tremor(time))

    def vertical(self, time: Floats) -> Floats:
        """The hand pushes along the shaft, and the plate measures only what points down."""
        return self._load(time) * self._place.rotation[2, 2]

    def sample(self, time: Floats) -> Kinematics:
        state, load = self._body.resting(self._place, len(time)), self._load(time)
        jolt = np.clip((time - self._tap) / TAP_SECONDS, 0.0, 1.0)
        state.specific_force[:, 2] += self._jolt * np.sin(np.pi * jolt) ** 2
        return replace(state, load=load, contact=load > 0)


class Trembling:
    """Held in a hand, which sways and shakes by `size` radians RMS."""

    duration = math.inf

    def __init__(self, body: Body, place: Place, size: float, rng: np.random.Generator) -> None:
        self._body, self._place, self._size = body, place, size
        self._axis, self._sway = unit(rng.normal(size=3)), Wander(rng, 0.3, 9.0)

    def _angle(self, time: Floats) -> Floats:
        return self._size * self._sway(time) * _ease(time, 0.3)[0]

    def sample(self, time: Floats) -> Kinematics:
        rotation = self._place.rotation @ about(self._axis, self._angle(time))
        speed = (self._angle(time + 1e-4) - self._angle(time - 1e-4)) / 2e-4
        sensor, still = self._body.sensor(self._place), np.zeros((len(time), 3))
        return self._body.moving(rotation, np.outer(speed, self._axis), sensor, still, still[:, 0])


class Shifted:
    """Another motion, moved so that it starts where the crutch is."""

    def __init__(self, motion: Motion, foot: Floats) -> None:
        self._motion, self.duration = motion, motion.duration
        self._shift = foot - motion.sample(np.zeros(1)).foot[0]

    def sample(self, time: Floats) -> Kinematics:
        state = self._motion.sample(time)
        return replace(state, foot=state.foot + self._shift)


def place_of(state: Kinematics) -> Place:
    return Place(state.rotation[0], state.foot[0], float(state.load[0]))


def joined(parts: list[Kinematics]) -> Kinematics:
    if len(parts) == 1:
        return parts[0]
    names = ("rotation", "rate", "specific_force", "foot", "load", "contact")
    whole = Kinematics(*(np.concatenate([getattr(part, name) for part in parts]) for name in names))
    whole.disturbance = np.concatenate(
        [np.zeros_like(p.foot) if p.disturbance is None else p.disturbance for p in parts]
    )
    whole.stuck = np.concatenate(
        [np.zeros_like(p.load) if p.stuck is None else p.stuck for p in parts]
    )
    return whole
