"""An ALGE Timy, with gates 1 m and 9 m along each simulated walk."""

import math
from typing import Any

from tiprig.drivers.sim.emulators.emulator import Emulator, Plug
from tiprig.drivers.sim.world.world import World

VARIANTS = {
    "timy-lower-case": "Channels are c0 and c1, and start numbers have no leading zeros",
    "timy-decimal-comma": "Times have a decimal comma",
    "timy-running-clock": "The running time is printed between crossings",
    "timy-before-midnight": "Its clock is about to pass midnight",
}
GATES = (1.0, 9.0)


class TimyEmulator(Emulator):
    def __init__(self, world: World) -> None:
        self._world = world
        self._is = {name.removeprefix("timy-"): world.variant(name) for name in VARIANTS}
        self._day_time = 86_388.0 if self._is["before-midnight"] else 37_648.0
        self._told, self._number = 0.0, 0

    def connect(self) -> None:
        self._told = self._world.clock.now()

    def _crossings(self) -> list[float]:
        if self._world.walk is None:
            return []
        walk: Any
        began, walk = self._world.walk
        return [began + walk.passing(metres) for metres in GATES if metres <= walk.distance]

    def transmit(self) -> bytes:
        before, self._told = self._told, self._world.clock.now()
        lines = [
            self._impulse(channel, time)
            for channel, time in enumerate(self._crossings())
            if before < time <= self._told
        ]
        if lines and self._world.faults.once("line-noise"):
            lines[0] = lines[0][:15] + "\xf8\x00" + lines[0][19:]
        if self._is["running-clock"] and math.floor(before) < math.floor(self._told):
            lines.append(self._clock_face(self._told)[:10] + "  ")
        return "".join(f"{line}\r" for line in lines).encode("latin-1")

    def _impulse(self, channel: int, time: float) -> str:
        self._number += 1
        head = f"{self._number:4d} c" if self._is["lower-case"] else f"{self._number:04d} C"
        return f" {head}{channel}  {self._clock_face(time)} 00"

    def _clock_face(self, time: float) -> str:
        seconds, fraction = divmod(math.floor((self._day_time + time) * 10_000), 10_000)
        mark = "," if self._is["decimal-comma"] else "."
        hours, minutes = divmod(seconds // 60, 60)
        return f"{hours % 24:02}:{minutes:02}:{seconds % 60:02}{mark}{fraction:04}"


PLUG = Plug(
    "gates",
    lambda world, address: f'port = "{address}"\n',
    TimyEmulator,
    "serial",
)
