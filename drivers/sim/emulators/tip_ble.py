"""Tip v2's firmware and radio. What the paper leaves open is drawn for each seed."""

import numpy as np
from numpy.typing import NDArray

from tiprig.drivers.errors import InputError
from tiprig.drivers.recording import Floats, Recording
from tiprig.drivers.sim.emulators.emulator import Plug
from tiprig.drivers.sim.emulators.feed import Indices, Streamer, TipFeed, tip_table
from tiprig.drivers.sim.world.world import World

VARIANTS = {
    "ble-lsb-first": "Fields fill each packet from its least significant bit",
    "ble-two-characteristics": "Each of the two packets has its own characteristic",
    "ble-float-altitude": "The altitude is a float32 in metres, not a count of millimetres",
    "ble-offset-signs": "A signed field is offset by half its span",
    "ble-sign-magnitude": "If not offset, it has a sign bit, and is not two's complement",
    "ble-east": "Yaw counts from east, as an MTi's does from the factory",
}
CHARACTERISTICS = ("7a1b0001-5c2d-4e3f-8a9b-0c1d2e3f4a5b", "7a1b0002-5c2d-4e3f-8a9b-0c1d2e3f4a5b")
CONNECTION_INTERVAL = 0.03
FORCE_STEP, ALTITUDE_STEP, ANGLE_STEP = 1e-4, 1e-3, 1e-5
SENSORS = {"acc": (25, 1e-5), "gyr": (20, 1e-4), "mag": (16, 0.025)}
"""Bits, and the worth of a count in the simulated tip's own unit."""

Bits = NDArray[np.uint8]


class Firmware:
    def __init__(self, world: World) -> None:
        self.has = {name.removeprefix("ble-"): world.variant(name) for name in VARIANTS}
        self.characteristics = CHARACTERISTICS[: 1 + self.has["two-characteristics"]]

    def packets(self, index: Indices, recording: Recording) -> list[tuple[bytes, bytes]]:
        force = np.clip(np.rint(np.nan_to_num(recording["force"]) / FORCE_STEP), 0, 65535)
        fields = [self._bits(force, 16), self._altitude(recording["pressure"])]
        fields += [self._signed(angle / ANGLE_STEP, 26) for angle in self._angles(recording)]
        for prefix, (width, step) in SENSORS.items():
            fields += [self._signed(axis / step, width) for axis in recording.vector(prefix).T]
        counter, stream = self._bits(index % 16, 4), np.hstack(fields)
        order = "little" if self.has["lsb-first"] else "big"
        first, second = (
            np.packbits(np.hstack([counter, part]), axis=1, bitorder=order)  # type: ignore[call-overload]
            for part in (stream[:, :156], stream[:, 156:])
        )
        return [(one.tobytes(), two.tobytes()) for one, two in zip(first, second, strict=True)]

    def _bits(self, codes: Floats | Indices, width: int) -> Bits:
        places = np.arange(width)[:: 1 if self.has["lsb-first"] else -1]
        return (codes.astype(np.int64)[:, None] >> places & 1).astype(np.uint8)

    def _signed(self, counts: Floats, width: int) -> Bits:
        top = 2 ** (width - 1)
        counts = np.clip(np.rint(np.nan_to_num(counts)), 1 - top, top - 1)
        if self.has["offset-signs"]:
            counts = counts + top
        elif self.has["sign-magnitude"]:
            counts = abs(counts) + top * (counts < 0)
        return self._bits(counts, width)

    def _altitude(self, pascals: Floats) -> Bits:
        metres = 44330 * (1 - (pascals / 101325) ** (1 / 5.255))
        if self.has["float-altitude"]:
            return self._bits(np.frombuffer(metres.astype("<f4").tobytes(), "<i4"), 32)
        return self._signed(metres / ALTITUDE_STEP, 32)

    def _angles(self, recording: Recording) -> Floats:
        """Roll, pitch and yaw in degrees, from the first column and last row of the rotation."""
        w, x, y, z = (recording[name] for name in ("qw", "qx", "qy", "qz"))
        north, west = w * w + x * x - y * y - z * z, 2 * (x * y + w * z)
        roll = np.arctan2(2 * (y * z + w * x), w * w - x * x - y * y + z * z)
        pitch = np.arctan2(2 * (w * y - x * z), np.hypot(north, west))
        yaw = np.arctan2(north, -west) if self.has["east"] else np.arctan2(west, north)
        return np.degrees([roll, pitch, yaw])


class _TimedFeed(TipFeed):
    """Remembers when each sample was truly taken, since its packets carry no time."""

    def due(self, pace: float = 1.0, stamped: float = 1.0) -> tuple[Indices, Floats, Floats]:
        self.numbers, self.times, stamps = super().due(pace, stamped)
        return self.numbers, self.times, stamps


class BleEmulator(Streamer):
    """The tip and the host's radio together: packets wait for the next connection event."""

    def __init__(self, world: World) -> None:
        self._timed = _TimedFeed(world)
        super().__init__(self._timed)
        self._firmware = Firmware(world)

    def encode(self, index: Indices, recording: Recording) -> bytes:
        taken = self._timed.times[index - self._timed.numbers[0]]
        arrivals = np.ceil(taken / CONNECTION_INTERVAL) * CONNECTION_INTERVAL
        source = len(self._firmware.characteristics) - 1
        return "".join(
            f"{at:.4f} 0 {first.hex()}\n{at:.4f} {source} {second.hex()}\n"
            for at, (first, second) in zip(
                arrivals.tolist(), self._firmware.packets(index, recording), strict=True
            )
        ).encode()


def packet_keys(world: World) -> str:
    """The keys that say how this firmware fills its packets."""
    if not {"qw", "force"} <= world.tip.units.keys() - set(world.daq_channels):
        raise InputError(
            "The tip-v2 driver needs the simulated tip v2, with its own force channel."
        )
    firmware = Firmware(world)
    has = firmware.has
    signs = "sign-magnitude" if has["sign-magnitude"] else "twos-complement"
    steps = {
        name: f"{step:g} {world.tip.units[name + '_x']}" for name, (_, step) in SENSORS.items()
    }
    steps |= {"force": f"{FORCE_STEP:g} V", "angle": f"{ANGLE_STEP:g} deg"}
    steps["altitude"] = "1 m" if has["float-altitude"] else f"{ALTITUDE_STEP:g} m"
    return (
        f"{tip_table(world)}characteristics = {list(firmware.characteristics)}\n"
        f'rate = "{world.tip.rate:g} Hz"\n'
        f'bit_order = "{"lsb" if has["lsb-first"] else "msb"}-first"\n'
        f'signs = "{"offset" if has["offset-signs"] else signs}"\n'
        f'altitude = "{"float32" if has["float-altitude"] else "integer"}"\n'
        f'angles_from = "{"east" if has["east"] else "north"}"\n\n[tip.scales]\n'
    ) + "".join(f'{name} = "{step}"\n' for name, step in steps.items())


PLUG = Plug(
    "tip",
    lambda world, address: f'relay = "{address}"\n{packet_keys(world)}',
    BleEmulator,
    "serial",
)
