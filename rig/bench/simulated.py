"""The simulated bench: the real drivers, built from a bench file, speaking to one world."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from tiprig.bench.file import BenchFile, equip, parse_bench
from tiprig.drivers.bench import Bench
from tiprig.drivers.errors import InputError
from tiprig.drivers.operator import Desk, Operator
from tiprig.drivers.registry import Wiring
from tiprig.drivers.settings import unknown
from tiprig.drivers.sim.bench_text import bench_text
from tiprig.drivers.sim.blunders import BENCHES
from tiprig.drivers.sim.clocks import ScaledClock, VirtualClock
from tiprig.drivers.sim.effects import Effects
from tiprig.drivers.sim.emulators.emulator import MemoryLink, Plug
from tiprig.drivers.sim.emulators.loopback import HAS_PTYS, Loopback
from tiprig.drivers.sim.emulators.plugs import choose_plugs
from tiprig.drivers.sim.operator.desk import SimulatedOperator
from tiprig.drivers.sim.operator.hands import Hands
from tiprig.drivers.sim.operator.remote import HandsEmulator
from tiprig.drivers.sim.world.references import FIXTURE
from tiprig.drivers.sim.world.tip import ANALOG
from tiprig.drivers.sim.world.world import Variants, World

TRANSPORTS = ("memory", "loopback", "sockets")
"""`loopback` puts serial instruments on ptys, where the system has them; `sockets` never does."""


@dataclass(frozen=True)
class SimulatedBench:
    bench: Bench
    """Not yet open, with a `SimulatedOperator` at its desk."""
    world: World
    bench_file: BenchFile
    emulators: dict[str, Any]
    """By role."""
    hands: Hands


@contextmanager
def simulated_bench(
    seed: int = 0,
    tip: str = "v1",
    faults: Iterable[str] = (),
    transport: str = "memory",
    trace: str | Path | None = None,
    without: Iterable[str] = (),
    *,
    using: Iterable[str] = (),
    through_daq: Iterable[str] = (),
    speed: float | None = None,
    audience: Operator | None = None,
    friction: float | None = None,
    fixture: float = FIXTURE,
    variants: Variants = None,
    effects: str | Iterable[str] = "",
    kind: str = "full",
    repeats: str = "accept",
    day: int = 0,
) -> Iterator[SimulatedBench]:
    """A world drawn from `seed`, and a bench wired to it.

    `without` names roles to leave out, `using` drivers to put in, and `through_daq` the tip's
    analog channels that go to the DAQ. Time runs `speed` times as fast as life; by default as
    fast as it can in memory, and as in life otherwise. `friction` is 1 for the published tip,
    and `fixture` is the standard deviation of a mounting's tilt, in radians.

    `effects` sizes what a real bench suffers, `kind` names one of `BENCHES`, and `repeats` is the
    operator's answer to an offered repeat. On a `day` after day 0 the tip has been restarted and
    has aged, and the room is warmer or colder. Where the warm-up would take real minutes, the tip
    is warm already unless `effects` names `warm-up`.
    """
    if transport not in TRANSPORTS:
        raise InputError(f"The transport is {' or '.join(TRANSPORTS)}, not '{transport}'.")
    through_daq = tuple(through_daq)
    if not set(through_daq) <= set(ANALOG if tip == "v1" else ANALOG[:1]):
        raise InputError(f"Only {', '.join(ANALOG)} can go through the DAQ; on tip v2, only force.")
    if kind not in BENCHES:
        raise InputError(f"There is no simulated bench '{kind}'; {unknown(kind, list(BENCHES))}")
    in_memory, sized = transport == "memory", Effects(effects)
    world = World(
        seed,
        tip,
        faults,
        clock=VirtualClock(speed) if in_memory else ScaledClock(1.0 if speed is None else speed),
        friction=friction,
        fixture=fixture,
        variants=variants,
        daq_channels=("plate_fz", "photocell", *through_daq),
        effects=sized,
        day=day,
        warm=(speed is not None or not in_memory) and "warm-up" not in sized.named,
    )
    plugs = choose_plugs(tip, [*BENCHES[kind][1], *using], [*BENCHES[kind][0], *without])
    emulators = {plug.role: plug.make(world) for plug in plugs.values() if plug.make}
    wires = {plug.role: plug.wire for plug in plugs.values()}
    hands = Hands(world, repeats)
    bench = Bench(world.clock, Desk(SimulatedOperator(hands, audience)))

    def wiring(role: str) -> Wiring:
        plain = Wiring(bench, world.clock)
        if wires[role] is None:
            return replace(plain, stand_in=emulators.get(role))
        if in_memory or wires[role] == "memory":
            return replace(
                plain, link=lambda real: MemoryLink(emulators[role], world.clock, real.name)
            )
        return plain

    with ExitStack() as stack:
        addresses, simulation = _placeholders(plugs), ""
        if not in_memory:
            server = Loopback(world.lock, ptys=HAS_PTYS and transport == "loopback")
            stack.callback(server.close)
            addresses |= _serve(server, plugs, emulators)
            hands_port = server.add_socket(HandsEmulator(hands))
            simulation = f"hands_port = {hands_port}\nspeed = {speed or 1.0}\n"
            server.start()
        bench_file = parse_bench(bench_text(world, plugs, addresses, simulation))
        equip(bench, bench_file, wiring, trace)
        yield SimulatedBench(bench, world, bench_file, emulators, hands)


def _placeholders(plugs: Mapping[str, Plug]) -> dict[str, str]:
    """Addresses for the bench file of emulators in memory. Nothing ever connects to them."""
    return {
        plug.role: str(number) if plug.wire == "tcp" else f"simulated-{plug.role}"
        for number, plug in enumerate(plugs.values(), 1)
    }


def _serve(
    server: Loopback, plugs: Mapping[str, Plug], emulators: Mapping[str, Any]
) -> dict[str, str]:
    add = {"tcp": server.add_socket, "serial": server.add_serial}
    return {p.role: add[p.wire](emulators[p.role]) for p in plugs.values() if p.wire in add}
