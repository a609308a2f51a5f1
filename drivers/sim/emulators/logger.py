"""A logger that prints the line protocol: tip v1, and the cameras."""

from collections.abc import Mapping

import numpy as np

from tiprig.drivers.recording import Recording
from tiprig.drivers.sim.emulators.emulator import Plug
from tiprig.drivers.sim.emulators.feed import Indices, MotionFeed, Streamer, TipFeed, tip_table
from tiprig.drivers.sim.world.world import World

DECIMALS = {"m/s^2": 4, "rad/s": 5, "uT": 3, "V": 4, "Pa": 2, "m": 5, "1": 7, "degC": 2}
MID_LINE = 17


class LineEmulator(Streamer):
    """A 16-bit counter and a 32-bit count of microseconds, both of which wrap."""

    _cut = 0

    def discard(self) -> None:
        super().discard()
        self._cut = MID_LINE  # a host never starts to listen at the start of a line

    def encode(self, index: Indices, recording: Recording) -> bytes:
        form = ",".join(["%d,%d", *(f"%.{DECIMALS[unit]}f" for unit in recording.units.values())])
        micros = np.rint(recording.seconds * 1e6) % 2**32
        rows = np.column_stack([index % 2**16, micros, *recording.channels.values()]).tolist()
        lines = [form.encode() % tuple(row) for row in rows]
        starts = np.cumsum([0, *map(len, lines[:-1])])
        sums = np.bitwise_xor.reduceat(np.frombuffer(b"".join(lines), np.uint8), starts)
        data = b"".join(b"%b*%02X\r\n" % pair for pair in zip(lines, sums.tolist(), strict=True))
        cut, self._cut = self._cut, 0
        return data[cut:]


def _line_keys(address: str, rate: float, units: Mapping[str, str]) -> str:
    columns = ", ".join(f"{name} [{unit}]" for name, unit in units.items())
    return f'port = "{address}"\nrate = "{rate:g} Hz"\ncolumns = "counter, time [us], {columns}"\n'


def _tip_keys(world: World, address: str) -> str:
    units = {name: unit for name, unit in world.tip.units.items() if name not in world.daq_channels}
    return tip_table(world) + _line_keys(address, world.tip.rate, units)


def _motion_keys(world: World, address: str) -> str:
    return 'model = "Motion capture (simulated)"\n' + _line_keys(address, 100, MotionFeed.UNITS)


TIP = Plug("tip", _tip_keys, lambda world: LineEmulator(TipFeed(world)), "serial")
MOTION = Plug("motion", _motion_keys, lambda world: LineEmulator(MotionFeed(world)), "serial")
