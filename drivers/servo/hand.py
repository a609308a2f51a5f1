"""A rotor that the operator turns by hand."""

import math
from contextlib import suppress

from pydantic import Field

from tiprig.drivers.errors import InputError, Stopped
from tiprig.drivers.interfaces import ServoState
from tiprig.drivers.operator import Prompt
from tiprig.drivers.references.passive import Passive
from tiprig.drivers.registry import Driver, Wiring
from tiprig.drivers.settings import Number, RadiansPerSecond, Settings


class HandSettings(Settings):
    max_speed: RadiansPerSecond = Field(
        math.radians(180), gt=0, description='the fastest turn to ask for, such as "180 deg/s"'
    )
    max_turns: Number = Field(gt=0, description="the net turns that a cable allows, such as 12")


class HandTurns(Passive):
    """`move` returns once the operator has said that the turn is done."""

    manual = True

    def __init__(self, settings: HandSettings, wiring: Wiring) -> None:
        super().__init__("hand", "Turned by hand")
        self.max_speed, self.max_turns = settings.max_speed, settings.max_turns
        self._desk = wiring.bench.desk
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


HAND = Driver("servo", HandSettings, HandTurns)
