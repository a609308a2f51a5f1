"""A walk: irregular cycles along a path, and the truth about each."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tiprig.drivers.errors import InputError
from tiprig.drivers.recording import Floats
from tiprig.drivers.sim.gait.beat import STRAIGHTEN, Beat, draw_beat, varied, woven
from tiprig.drivers.sim.gait.crutch import FINAL_REST, OWN_WEIGHT, Crutch
from tiprig.drivers.sim.gait.curves import Curve, landings, spline, total, wander
from tiprig.drivers.sim.gait.scenarios import SCENARIOS, Gait, Scenario
from tiprig.drivers.sim.world.kinematics import Kinematics

_TURN_IN_STANCE = 0.15
"""The share of a turn that is made by pivoting, in each of the stances beside it."""
_DRAG_LOAD = 15.0


@dataclass(frozen=True)
class Cycles:
    """One entry for each loaded stance. A cycle runs from its initial contact to the next."""

    initial: Floats
    terminal: Floats
    point: Floats
    """(n, 3): the end of the shaft at mid-stance."""
    heading: Floats
    """Direction of travel at mid-stance, in radians from north towards west."""
    turning: NDArray[np.bool_]
    """Whether the cycle holds part of a turn."""
    peak_load: Floats


@dataclass(frozen=True)
class Walk:
    """A `Motion`: rest, a tap, rest, a swing into the first stance, the cycles, and rest."""

    scenario: Scenario
    crutch: Crutch
    cycles: Cycles
    duration: float
    tap: float
    start: float
    """When the crutch leaves its rest. The walk ends at `cycles.terminal[-1]`."""

    def sample(self, time: Floats) -> Kinematics:
        return self.crutch.sample(time)

    @property
    def strides(self) -> Floats:
        """From the place of rest to the first stance, and on from stance to stance."""
        points = np.vstack([self.sample(np.array([self.start])).foot, self.cycles.point])
        return np.asarray(np.hypot(*np.diff(points[:, :2], axis=0).T))

    @property
    def distance(self) -> float:
        return float(self.strides.sum())

    def passing(self, metres: float) -> float:
        """When the body, which is beside the foot at mid-stance, has come this far."""
        middle = (self.cycles.initial + self.cycles.terminal) / 2
        return float(np.interp(metres, [0, *np.cumsum(self.strides)], [self.start, *middle]))


def _angles(
    gait: Gait, beat: Beat, headings: Floats, reach: Floats, rng: np.random.Generator
) -> tuple[Curve, Curve, Curve, Curve]:
    """`headings` has one entry for the rest and one for each stance."""
    count = len(reach)
    turns = np.diff(headings)
    before, after = _TURN_IN_STANCE * turns, _TURN_IN_STANCE * np.r_[turns[1:], 0]
    here = headings[1:]
    heading = beat.flowing(headings[0], here - before, here, here + after)

    def scattered(mean: Floats | float, common: float) -> Floats:
        return np.radians(mean + rng.normal(0, common, count) + rng.normal(0, 0.4, (3, count)))

    lean = gait.lean if gait.side == "left" else -gait.lean
    forward = beat.flowing(math.radians(-3), *scattered(np.outer(gait.angles, reach), 1.0))
    sideways = beat.flowing(math.radians(lean), *scattered(lean, 1.0))
    twist = np.array([[-1.5], [0], [1.5]]) * np.sign(lean)
    handle = beat.flowing(math.radians(gait.handle), *scattered(gait.handle + twist, 2.0))

    def unsteady(curve: Curve) -> Curve:
        tremor = wander(rng, beat.lift[0], beat.terminal[-1], 0.14, math.radians(0.06))
        jolts = rng.normal(0, 0.08, count)
        knots = woven(beat.initial - 0.08, beat.initial)
        return total(curve, tremor, landings(knots, 0 * knots, beat.initial, jolts, 12))

    return heading, unsteady(forward), unsteady(sideways), unsteady(handle)


def _carried(
    gait: Gait, beat: Beat, headings: Floats, reach: Floats, rng: np.random.Generator
) -> tuple[Curve, Curve, Curve]:
    count = len(reach)
    way = np.exp(0.5j * (headings[1:] + headings[:-1]))
    steps = gait.stride * reach * varied(rng, count, gait.irregularity) * way
    outward = 0.25j if gait.side == "left" else -0.25j
    places = np.r_[0, np.cumsum(steps)] + outward * np.exp(1j * headings)
    places[1:] += 1j * way * rng.normal(0, 0.015, count)
    knots, ends = woven(beat.lift, beat.initial), woven(places[:-1], places[1:])
    scuff = way * rng.uniform(0.0, 0.12, count)
    north = landings(knots, ends.real, beat.initial, scuff.real, 12)
    west = landings(knots, ends.imag, beat.initial, scuff.imag, 12)
    middle = (beat.lift + beat.initial) / 2
    if gait.drags:
        chatter = np.pad(rng.uniform(0, 0.0004, (count, 14)), ((0, 0), (1, 1)))
        moments = np.linspace(beat.lift, beat.initial, 16, axis=1)
        return north, west, spline(moments.ravel(), chatter.ravel())
    heights = woven(np.zeros(count), rng.uniform(0.04, 0.08, count), np.zeros(count))
    falls = -rng.uniform(0.12, 0.32, count)
    knots = woven(beat.lift, middle, beat.initial)
    return north, west, landings(knots, heights, beat.initial, falls, 16)


def _support(
    gait: Gait, beat: Beat, peaks: Floats, rng: np.random.Generator
) -> Callable[[Floats], tuple[Floats, NDArray[np.bool_]]]:
    """The load: a power of a sine whose mean is `fullness`, with a spike at each impact."""
    powers = np.geomspace(4, 0.1, 40)
    means = [np.mean(np.sin(np.linspace(0, np.pi, 200)[:-1]) ** power) for power in powers]
    power = np.interp(gait.fullness, means, powers)
    events = woven(beat.initial, beat.peak, beat.terminal)
    progress = np.tile([0, np.pi / 2, np.pi], len(peaks))
    ripple = wander(rng, beat.lift[0], beat.terminal[-1], 0.2, 0.02)
    spikes = rng.uniform(10, 35, len(peaks)) * (not gait.drags)

    def support(time: Floats) -> tuple[Floats, NDArray[np.bool_]]:
        cycle = np.maximum(np.searchsorted(beat.lift, time, "right") - 1, 0)
        swinging = (time > beat.lift[cycle]) & (time < beat.initial[cycle])
        shape = np.abs(np.sin(np.interp(time, events, progress))) ** power
        age = np.clip(time - beat.initial[cycle], 0, 0.5) / 0.02
        spike = spikes[cycle] * age**2 * np.exp(2 - 2 * age)
        load = np.where(swinging, 0.0, peaks[cycle] * shape * (1 + ripple(time)[0]) + spike)
        resting = (time <= beat.lift[0]) | (time >= beat.terminal[-1])
        load = np.maximum(load, _DRAG_LOAD * gait.drags * ~resting + OWN_WEIGHT * resting)
        return load, ~swinging | gait.drags

    return support


def _make_real(crutch: Crutch, gait: Gait, beat: Beat, peaks: Floats, seed: int) -> None:
    foot, rng = gait.foot, np.random.default_rng([seed, 5, gait.side == "left"])
    stances, start = np.column_stack([beat.initial, beat.peak, beat.terminal]), beat.lift[0]
    north, west, up = map(total, crutch.carried, foot.moved(rng, stances, peaks, start))
    forward, lean, handle = (
        total(curve, foot.trembling(rng, start, beat.terminal[-1], times))
        for curve, times in zip(crutch.angles[1:], (1, 1, 3), strict=True)
    )
    crutch.carried, crutch.angles = (north, west, up), (crutch.angles[0], forward, lean, handle)
    crutch.held = foot.stuck(rng, stances, peaks)


def _beam(centre: Floats, peak: float) -> Callable[[Floats], Floats]:
    field = peak * np.array([0.5, 0.7, -0.5])
    return lambda at: field / (1 + np.sum((at - centre) ** 2, axis=1, keepdims=True)) ** 1.5


def walk(
    scenario: str | Scenario,
    seed: int,
    gravity: float,
    lever: float,
    foot_radius: float,
    seconds: float | None = None,
) -> Walk:
    """The scenario's path once or, with `seconds`, as much of it, repeated, as fits that time."""
    if isinstance(scenario, str):
        if scenario not in SCENARIOS:
            raise InputError(f"No scenario is named '{scenario}'. Use: {', '.join(SCENARIOS)}.")
        scenario = SCENARIOS[scenario]
    gait, beat = scenario.gait, draw_beat(scenario, seed, seconds)
    reach, turns = np.resize(np.array(scenario.path), (len(beat.initial), 2)).T
    route = np.random.default_rng([seed, 3])
    veer = np.r_[route.uniform(-180, 180), turns + route.normal(0, 1.0, len(turns))]
    headings = np.radians(np.cumsum(veer))
    rng = np.random.default_rng([seed, 4, gait.side == "left"])
    peaks = gait.load * varied(rng, len(reach), gait.irregularity)
    crutch = Crutch(
        max(float(beat.terminal[-1]) + STRAIGHTEN + FINAL_REST, seconds or 0.0),
        gravity,
        lever,
        foot_radius,
        _angles(gait, beat, headings, reach, rng),
        _carried(gait, beat, headings, reach, rng),
        _support(gait, beat, peaks, rng),
    )
    _make_real(crutch, gait, beat, peaks, seed)
    middle = (beat.initial + beat.terminal) / 2
    points = crutch.sample(middle).foot
    if scenario.disturbance:
        crutch.field_at = _beam(points[len(points) // 2], scenario.disturbance)
    turning = (turns != 0) | (np.r_[turns[1:], 0] != 0)
    cycles = Cycles(
        beat.initial, beat.terminal, points, crutch.angles[0](middle)[0], turning, peaks
    )
    return Walk(scenario, crutch, cycles, crutch.duration, crutch.tap, float(beat.lift[0]))
