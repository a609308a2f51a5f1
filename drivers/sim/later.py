"""The same tip in use on a later day, with what it should have read."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tiprig.drivers.operator import Prompt
from tiprig.drivers.recording import Floats, Recording, axes
from tiprig.drivers.sim.operator.hands import Hands
from tiprig.drivers.sim.world.tip import EARTH_FIELD
from tiprig.drivers.sim.world.turning import DEGREE, into_body
from tiprig.drivers.sim.world.world import World

OPENING_REST = 5.0
POSES, TILTS, STEEPEST = 12, 5, 45 * DEGREE
PRESSING = {"seconds": 20.0, "peak": 500.0}


@dataclass(frozen=True)
class LaterDay:
    raw: Recording
    """A rest of `OPENING_REST` seconds, random poses, tilts about each axis, then presses."""
    true: dict[str, Floats]
    """For each sample, what a perfect correction gives: SI but for µT, in the sensor's nominal
    axes. A tilt is NaN but at rest in its own sweep, and force is NaN outside the presses."""
    resting: NDArray[np.bool_]
    warmer: float
    """Kelvin by which the room is warmer than on the day of the calibration."""


def later_day(world: World, day: int = 1, warmer: float | None = None) -> LaterDay:
    """The world's own tip, restarted, aged and warmed up, in a room of another temperature."""
    later = World(
        world.seed,
        world.tip.model,
        world.faults.defects,
        friction=world.own_tip.load_cell.friction,
        effects=world.effects,
        day=day,
        warmer=warmer,
        warm=True,
    )
    hands, clock, rng = Hands(later), later.clock, later.rng(f"use on day {day}")
    clock.sleep(OPENING_REST)
    for up in rng.normal(size=(POSES, 3)):
        hands.perform(Prompt("pose", "", params={"up": up}))
        clock.sleep(1.0)
    spans = []
    for axis in later.tip.inclinometers:
        for angle in rng.uniform(-STEEPEST, STEEPEST, TILTS):
            hands.perform(Prompt("incline", "", params={"axis": axis, "angle": angle}))
            spans.append((f"incl_{axis}", clock.now() - 2.0, clock.now()))
    hands.perform(Prompt("load", "", params=PRESSING))
    spans.append(("force", clock.now() - PRESSING["seconds"] + 2.0, clock.now()))

    time = np.arange(0, clock.now(), 1 / later.tip.rate)
    state = later.kinematics(time)
    field, up = into_body(state.rotation, EARTH_FIELD), state.rotation[:, 2]
    true: dict[str, Floats] = {}
    for prefix, vectors in (("acc", state.specific_force), ("gyr", state.rate), ("mag", field)):
        true.update(zip(axes(prefix), (vectors @ later.tip.mounting).T, strict=True))
    known = {"force": state.load, "incl_x": np.arcsin(up[:, 1]), "incl_y": np.arcsin(-up[:, 0])}
    for name, start, end in spans:
        inside = (time >= start) & (time < end)
        true.setdefault(name, np.full(len(time), np.nan))[inside] = known[name][inside]
    resting = ~state.rate.any(axis=1) & ~state.contact
    return LaterDay(later.tip.sense(time, state), true, resting, later.tip.climate.warmer)
