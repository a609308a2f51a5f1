"""An Xsens MTi-1, or an MTi-3 where the simulated tip has a filter on board."""

import re
import struct
from collections import deque

import numpy as np

from tiprig.drivers.recording import Floats, Recording
from tiprig.drivers.sim.emulators.emulator import Plug
from tiprig.drivers.sim.emulators.feed import Indices, Streamer, Ticker, TipFeed, tip_table
from tiprig.drivers.sim.world.world import World

VARIANTS = {
    "xsens-long-id": "The device ID has 8 bytes, not 4",
    "xsens-short-firmware": "The firmware revision has 3 bytes, not 11",
    "xsens-day-wrap": "The sample clock wraps after a day, not at 2^32",
    "xsens-just-woken": "It has just sent WakeUp, and misses the first request",
    "xsens-slow-write": "A settings write takes 0.9 s",
    "xsens-refuses-outputs": "An output that it lacks is an error, and not just left out",
}
EARTH_MICROTESLA = 46.0
WRAP_AFTER = 150
"""Samples, so that every use of it meets both wraps."""
_SENSORS = {0x4020: "acc", 0x8020: "gyr", 0xC020: "mag"}


def message(mid: int, data: bytes = b"") -> bytes:
    checksum = 0x100 - (0xFF + mid + len(data) + sum(data)) & 0xFF
    return struct.pack(f"4B{len(data)}sB", 0xFA, 0xFF, mid, len(data), data, checksum)


class XsensEmulator(Streamer):
    def __init__(self, world: World) -> None:
        super().__init__(TipFeed(world))
        self._world = world
        self._is = {name.removeprefix("xsens-"): world.variant(name) for name in VARIANTS}
        self._filter = "qw" in world.tip.units
        self._outputs: dict[int, int] = {}
        self._idle = Ticker(world, "xsens", 100.0, 0.0)
        self._measuring, self._deaf = True, False
        self._first: tuple[int, float] | None = None
        self._request = b""
        self._replies: deque[tuple[float, bytes]] = deque()

    def connect(self) -> None:
        super().connect()
        self._request, self._deaf, self._outputs = b"", self._is["just-woken"], {}
        if self._deaf:
            self._reply(0x3E)

    def discard(self) -> None:
        super().discard()
        self._idle.skip()
        self._replies.clear()

    def _reply(self, mid: int, data: bytes = b"", delay: float = 0.0) -> None:
        self._replies.append((self._world.clock.now() + delay, message(mid, data)))

    def receive(self, data: bytes) -> None:
        self._request += data
        while len(self._request) > 4 and len(self._request) > 4 + self._request[3]:
            end = 5 + self._request[3]
            request, self._request = self._request[:end], self._request[end:]
            if not self._deaf and request == message(request[2], request[4:-1]):
                self._answer(request[2], request[4:-1])
            self._deaf = False

    def _answer(self, mid: int, data: bytes) -> None:
        facts = {
            0x00: bytes(4 * self._is["long-id"]) + bytes.fromhex("03880001"),
            0x12: bytes([1, 8, 2]) + bytes(0 if self._is["short-firmware"] else 8),
            0x1C: f"MTi-{3 if self._filter else 1}-SIMULATED ".encode(),
        }
        if mid == 0x30:
            self._measuring = False
            self._reply(0x31)
        elif self._measuring or mid not in (*facts, 0x10, 0xC0):
            self._reply(0x42, b"\x04")
        elif mid == 0x10:
            self._measuring = True
            self.feed.skip()
            self._reply(0x11)
        elif mid == 0xC0:
            self._set_outputs(dict(struct.iter_unpack(">HH", data)))
        else:
            self._reply(mid + 1, facts[mid])

    def _set_outputs(self, asked: dict[int, int]) -> None:
        offered = {0x1020, 0x1060, 0xE020, 0x0810, *_SENSORS, *[0x2010] * self._filter}
        if self._is["refuses-outputs"] and not asked.keys() <= offered:
            self._reply(0x42, bytes([33]))
            return
        rate = min(100, *asked.values())
        self._outputs = {
            item: hertz if hertz == 0xFFFF else rate
            for item, hertz in asked.items()
            if item in offered
        }
        self.feed = TipFeed(self._world, rate)
        applied = b"".join(struct.pack(">HH", *pair) for pair in self._outputs.items())
        self._reply(0xC1, applied, 0.9 * self._is["slow-write"])

    def transmit(self) -> bytes:
        data = b""
        while self._replies and self._replies[0][0] <= self._world.clock.now():
            data += self._replies.popleft()[1]
        if not self._measuring:
            return data
        return data + (super().transmit() if self._outputs else self._as_it_was_left())

    def _as_it_was_left(self) -> bytes:
        """Frames of counter alone, which are in the way until the host chooses its outputs."""
        counts = self._idle.due()[0] % 2**16
        return b"".join(message(0x36, struct.pack(">HBH", 0x1020, 2, count)) for count in counts)

    def encode(self, index: Indices, recording: Recording) -> bytes:
        self._first = self._first or (int(index[0]), float(recording.seconds[0]))
        wrap = 864_000_000 if self._is["day-wrap"] else 2**32
        ticks = np.rint((recording.seconds - self._first[1]) * 1e4) - 100 * WRAP_AFTER
        columns = {
            0x1020: ((index - self._first[0] - WRAP_AFTER) % 2**16).astype(">u2"),
            0x1060: (ticks % wrap).astype(">u4"),
            0xE020: self._status(recording).astype(">u4"),
        }
        for item, prefix in _SENSORS.items():
            scale = EARTH_MICROTESLA if prefix == "mag" else 1.0
            columns[item] = (recording.vector(prefix) / scale).astype(">f4")
        warmth = recording.channels.get("temperature", np.full(len(index), 25.0))
        columns[0x0810] = warmth.astype(">f4")
        if self._filter:
            columns[0x2010] = _east_north_up(recording).astype(">f4")
        parts = []
        for item in self._outputs:
            raw = np.frombuffer(columns[item].tobytes(), np.uint8).reshape(len(index), -1)
            parts += [
                np.tile(np.array([item >> 8, item & 255, raw.shape[1]], np.uint8), (len(index), 1)),
                raw,
            ]
        return b"".join(message(0x36, row.tobytes()) for row in np.hstack(parts))

    def _status(self, recording: Recording) -> Indices:
        triads = self._world.tip.triads
        clipped = np.hstack(
            [
                abs(recording.vector(p)) >= 0.9999 * triads[p].part.full_scale
                for p in _SENSORS.values()
            ]
        )
        return 3 + clipped @ (1 << np.arange(8, 17)) + (clipped.any(axis=1) << 19)


def _east_north_up(recording: Recording) -> Floats:
    from scipy.spatial.transform import Rotation

    north_west_up = np.column_stack([recording[name] for name in ("qw", "qx", "qy", "qz")])
    turn = Rotation.from_matrix([[0, -1, 0], [1, 0, 0], [0, 0, 1]])
    turned = turn * Rotation.from_quat(north_west_up, scalar_first=True)
    return np.asarray(turned.as_quat(scalar_first=True))


def _keys(world: World, address: str) -> str:
    common = re.sub(r"mag = \[.*?\], ", "", tip_table(world))  # its field has no physical unit
    orientation = str("qw" in world.tip.units).lower()
    common += "temperature = true\n" * ("temperature" in world.tip.units)
    return (
        f'{common}port = "{address}"\nrate = "{world.tip.rate:g} Hz"\norientation = {orientation}\n'
    )


PLUG = Plug("tip", _keys, XsensEmulator, "serial")
