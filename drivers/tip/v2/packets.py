"""The two 20-byte packets of tip v2 (Brull et al. 2020, table 1), and their place in time."""

import math
from dataclasses import dataclass
from typing import Literal

from tiprig.drivers.errors import DataLost

BitOrder = Literal["msb-first", "lsb-first"]
Signs = Literal["twos-complement", "sign-magnitude", "offset"]

PACKET_BYTES = 20
COUNTER_BITS = 4
WRAP = 1 << COUNTER_BITS
BODY_BITS = 8 * PACKET_BYTES - COUNTER_BITS

FIELDS = {
    "force": 16, "altitude": 32, "roll": 26, "pitch": 26, "yaw": 26,
    "acc_x": 25, "acc_y": 25, "acc_z": 25,
    "gyr_x": 20, "gyr_y": 20, "gyr_z": 20,
    "mag_x": 16, "mag_y": 16, "mag_z": 16,
}  # fmt: skip
"""Widths in bits, in order. `acc_y` has 5 bits in the first packet and 20 in the second."""

SPELL = 0.2
"""A delay that holds through three spells of this many seconds is a loss, not a backlog."""
PATIENCE, MAX_HELD = 1.5, 20.0
"""Seconds for which a delay may go on growing, and for which it may stay unsettled at all."""
DRIFT = 0.02
"""The most by which the tip's clock may run slow without its samples seeming late."""


def split(packet: bytes, order: BitOrder) -> tuple[int, int]:
    """A packet's counter, and the bits that follow it."""
    if order == "msb-first":
        return divmod(int.from_bytes(packet, "big"), 1 << BODY_BITS)
    body, counter = divmod(int.from_bytes(packet, "little"), WRAP)
    return counter, body


def unpack(first: int, second: int, order: BitOrder) -> list[int]:
    """The unsigned code of each of `FIELDS`, from the bodies of a sample's two packets."""
    msb = order == "msb-first"
    bits = first << BODY_BITS | second if msb else second << BODY_BITS | first
    codes, used = [], 0
    for width in FIELDS.values():
        shift = 2 * BODY_BITS - used - width if msb else used
        codes.append(bits >> shift & (1 << width) - 1)
        used += width
    return codes


@dataclass(frozen=True)
class Packet:
    arrival: float
    source: int
    """Which of the characteristics sent it."""
    counter: int
    body: int


class Pairer:
    """Joins two packets that bear the same counter, and drops any that lack a sure partner.

    On one characteristic nothing but their order tells the two apart. So a run of packets with
    one counter is judged only once it has ended, and must be exactly two, close in time.
    """

    def __init__(self, rate: float, characteristics: int) -> None:
        self._patience = WRAP / rate / 2
        self._sources = [0, characteristics - 1]
        self._run: list[Packet] = []

    def add(self, packet: Packet) -> tuple[Packet, Packet] | None:
        """The sample that this packet shows to be finished, if any."""
        if not self._run or packet.counter == self._run[0].counter:
            self._run = [*self._run[:2], packet]
            return None
        run, self._run = sorted(self._run, key=lambda part: part.source), [packet]
        whole = [part.source for part in run] == self._sources
        if whole and abs(run[1].arrival - run[0].arrival) < self._patience:
            return run[0], run[1]
        return None


class Sequencer:
    """Numbers samples from their 4-bit counter and their arrival time.

    The counter cannot show 16 lost samples, but all that follow them arrive 16 periods later
    than their number says. A backlog looks the same until it clears. So late samples are held:
    if the delay clears they are released; if it stays, they are dropped with the lost ones,
    since nothing says where among them the gap lies.
    """

    def __init__(self, rate: float) -> None:
        self._period = 1 / rate
        self._number = -1
        self._counter: int | None = None
        self._on_time = math.inf
        self._held: list[tuple[int, float, list[int]]] = []

    def add(self, arrival: float, counter: int, codes: list[int]) -> list[tuple[int, list[int]]]:
        """The samples whose numbers are now certain."""
        step = 1 if self._counter is None else (counter - self._counter - 1) % WRAP + 1
        self._number, self._counter = self._number + step, counter
        self._held.append((self._number, arrival, codes))
        delay = self._delay(self._held[-1])
        if delay < self._on_time + WRAP * self._period / 2:
            self._on_time = min(delay, self._on_time + DRIFT * self._period * step)
            sure, self._held = self._held, []
            return [(number, values) for number, _, values in sure]
        if (steady := self._steady_delay()) is not None:
            skipped = WRAP * round((steady - self._on_time) / self._period / WRAP)
            self._number += skipped
            self._on_time, self._held = steady - skipped * self._period, []
        return []

    def _delay(self, sample: tuple[int, float, list[int]]) -> float:
        return sample[1] - sample[0] * self._period

    def _steady_delay(self) -> float | None:
        """The delay of the held samples, once three spells in a row agree on it."""
        now, least = self._held[-1][1], [math.inf] * 3
        for sample in self._held:
            if (spell := int((now - sample[1]) / SPELL)) < len(least):
                least[spell] = min(least[spell], self._delay(sample))
        if max(least) - min(least) < 1.5 * self._period:
            return least[0]
        numbers, seconds = self._number - self._held[0][0], now - self._held[0][1]
        if seconds > (PATIENCE if least[0] > least[1] > least[2] else MAX_HELD):
            raise DataLost(
                f"The tip's samples come at about {numbers / seconds:.0f} Hz, not "
                f"{1 / self._period:g} Hz: a wrong sample rate, or a poor radio link. "
                "Check tip.rate, and bring the tip nearer."
            )
        return None
