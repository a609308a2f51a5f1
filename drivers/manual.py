"""A person in place of an instrument: turns by hand, and dead weights."""

import math
from contextlib import suppress
from typing import Annotated

from pydantic import Field

from tiprig.drivers.errors import InputError, Stopped
from tiprig.drivers.interfaces import ServoState
from tiprig.drivers.operator import Desk, Prompt
from tiprig.drivers.passive import Passive
from tiprig.drivers.registry import Driver
from tiprig.drivers.settings import Number, RadiansPerSecond, Settings, quantity

AIR_DENSITY = 1.2
WEIGHT_DENSITY = 8000.0
"""A weight's certificate states its conventional mass, which assumes these two, in kg/m^3."""


class HandSettings(Settings):
    max_speed: RadiansPerSecond = Field(
        math.radians(180), gt=0, description='the fastest turn to ask for, such as "180 deg/s"'
    )
    max_turns: Number = Field(gt=0, description="the net turns that a cable allows, such as 12")


class HandTurns(Passive):
    """`move` returns once the operator has said that the turn is done."""

    manual = True

    def __init__(self, settings: HandSettings, desk: Desk) -> None:
        super().__init__("hand", "Turned by hand")
        self.max_speed, self.max_turns = settings.max_speed, settings.max_turns
        self._desk = desk
        self._turns, self._turning = 0.0, False

    def open(self) -> None:
        self._turns = 0.0

    def close(self) -> None:
        self.stop()

    def move(self, angle: float, speed: float) -> float:
        turns = angle / math.tau
        if not 0 < speed <= self.max_speed * (1 + 1e-9):
            raise InputError(
                f"A turn at {math.degrees(speed):g} deg/s was refused: expected a speed above 0 "
                f"and up to servo.max_speed, {math.degrees(self.max_speed):g} deg/s."
            )
        if not abs(self._turns + turns) <= self.max_turns + 1e-9:
            raise InputError(
                f"A move of {turns:g} turns was refused: it would end {self._turns + turns:g} "
                f"turns from the start, past servo.max_turns, {self.max_turns:g}."
            )
        amount = f"{abs(turns):.3g} turns" if abs(turns) > 1 else f"{abs(360 * turns):.0f}°"
        text = (
            f"Turn the rotor by hand {amount} {'anticlockwise' if angle > 0 else 'clockwise'}, "
            f"seen from the tip's end, in about {abs(angle) / speed:.0f} s. Then let it rest."
        )
        self._turns += turns
        self._turning = True
        self._desk.ask(Prompt("turn", text, params={"angle": angle, "speed": speed}))
        self._turning = False
        return 0.0

    def state(self) -> ServoState:
        return ServoState(math.nan, math.nan if self._turning else 0.0, self._turning)

    def stop(self) -> None:
        """Past the desk, which refuses every prompt once a run is cancelled."""
        if self._turning and self._desk.operator is not None:
            params = {"angle": 0.0, "speed": self.max_speed}
            with suppress(Stopped):
                cue = Prompt("turn", "Stop turning the rotor.", "cue", params)
                self._desk.operator.ask(cue, lambda: None)
        self._turning = False


class WeightSettings(Settings):
    masses: tuple[Annotated[float, quantity("mass"), Field(gt=0, le=500)], ...] = Field(
        min_length=1, description='the weights in stacking order, such as ["5 kg", "10 kg"]'
    )


class DeadWeights(Passive):
    def __init__(self, settings: WeightSettings, desk: Desk) -> None:
        super().__init__("dead-weights", f"Dead weights, {_listed(settings.masses)}")
        self.masses, self._desk = settings.masses, desk

    def stack(self, count: int, gravity: float) -> float:
        if not 0 <= count <= len(self.masses):
            raise InputError(
                f"{count} weights were asked for, and weights.masses lists {len(self.masses)}."
            )
        stacked = self.masses[:count]
        force = sum(stacked) * gravity * (1 - AIR_DENSITY / WEIGHT_DENSITY)
        text = "Stand the tip upright with no weight on it."
        if count:
            parts = f" ({_listed(stacked)})" if count > 1 else ""
            text = f"Leave {sum(stacked):g} kg on the upright tip{parts}, at rest."
        self._desk.ask(Prompt("weight", text, params={"force": force}))
        return force


def _listed(masses: tuple[float, ...]) -> str:
    return " + ".join(f"{mass:g}" for mass in masses) + " kg"


HAND = Driver(
    "servo", HandSettings, lambda settings, wiring: HandTurns(settings, wiring.bench.desk)
)
DEAD_WEIGHTS = Driver(
    "weights", WeightSettings, lambda settings, wiring: DeadWeights(settings, wiring.bench.desk)
)
