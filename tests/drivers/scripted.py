"""An emulator that sends what a test gives it."""

from tiprig.drivers.sim.clocks import VirtualClock
from tiprig.drivers.sim.emulators.emulator import Emulator, MemoryLink


class Script(Emulator):
    """`answer` gives the bytes that follow a request, and `pending` is sent as it stands."""

    def __init__(self, answer=lambda request: b""):
        self.pending, self._answer = b"", answer
        self.link = MemoryLink(self, VirtualClock(), "the test's port")

    def receive(self, data):
        self.pending += self._answer(data)

    def transmit(self):
        data, self.pending = self.pending, b""
        return data
