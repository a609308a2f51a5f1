"""Drivers on wires that a test controls."""

from contextlib import contextmanager

from tiprig.bench.simulated import simulated_bench
from tiprig.drivers.bench import Bench
from tiprig.drivers.registry import Wiring, find_driver
from tiprig.drivers.settings import read_settings
from tiprig.drivers.sim.clocks import VirtualClock
from tiprig.drivers.sim.emulators.emulator import Emulator, MemoryLink


class Scripted(Emulator):
    """Sends each chunk on a read of its own, and answers the requests that it has replies for."""

    def __init__(self, replies=None):
        self.replies, self.chunks, self.heard = replies or {}, [], []

    def receive(self, data):
        self.heard.append(data)
        reply = self.replies.get(data, [])
        self.chunks += reply[:1] if isinstance(reply, list) else [reply]
        if isinstance(reply, list):
            del reply[:1]

    def transmit(self):
        return self.chunks.pop(0) if self.chunks else b""

    def discard(self):
        pass


def on_wire(name, role, emulator, clock=None, **keys):
    clock = clock or VirtualClock()
    driver = find_driver(name, role)
    wiring = Wiring(Bench(clock), clock, lambda real: MemoryLink(emulator, clock, real.name))
    return driver.build(read_settings(driver.settings, keys, role), wiring)


@contextmanager
def opened_alone(role, **options):
    """One open instrument of a simulated bench, and that bench."""
    with simulated_bench(**options) as simulated:
        instrument = getattr(simulated.bench, role)
        instrument.open()
        yield instrument, simulated


def listen(emulator):
    """The requests that an emulator gets from now on."""
    heard, answer = [], emulator.answer
    emulator.answer = lambda request: (heard.append(request), answer(request))
    return heard


def each_variant(names):
    """All forms off, all on, and each one on alone."""
    return [False, True, *({other: other == name for other in names} for name in names)]
