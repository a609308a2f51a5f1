"""An instrument that answers lines of text, in order, and perhaps late."""

from collections import deque

from tiprig.drivers.sim.clocks import ScaledClock
from tiprig.drivers.sim.emulators.emulator import Emulator
from tiprig.drivers.sim.world.world import World

LINE_CAP = 4096
LATE = 3.0
"""Seconds: past a driver's usual deadline."""


class Responder(Emulator):
    def __init__(self, world: World) -> None:
        self.world = world
        self._line = b""
        self._replies: deque[tuple[float, bytes]] = deque()

    def answer(self, request: str) -> None:
        """Act on one request, and `reply` to it."""
        raise NotImplementedError

    def check_cable(self) -> None:
        """Raise `ConnectionError` when the instrument cannot be reached."""

    def reply(self, data: bytes, late: bool = False) -> None:
        clock = self.world.clock
        # Deadlines on a real socket run in real time, however fast the world does.
        delay = LATE * (clock.speed if isinstance(clock, ScaledClock) else 1.0)
        self._replies.append((clock.now() + delay * late, data))

    def connect(self) -> None:
        self.check_cable()
        self._line = b""
        self._replies.clear()

    def receive(self, data: bytes) -> None:
        self.check_cable()
        *requests, rest = (self._line + data).split(b"\n")
        self._line = rest[:LINE_CAP]
        for request in requests:
            self.answer(request.decode("latin-1").strip())

    def transmit(self) -> bytes:
        self.check_cable()
        data = b""
        while self._replies and self._replies[0][0] <= self.world.clock.now():
            data += self._replies.popleft()[1]
        return data
