"""Tip v2: two Bluetooth LE packets for each sample.

The field widths are published. The UUIDs, bit order and scales are not, so the bench file gives
them and none has a default.
"""

import re
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, model_validator

from tiprig.drivers.recording import Floats, Recording, axes
from tiprig.drivers.registry import Driver, Wiring
from tiprig.drivers.settings import (
    Hertz,
    Metres,
    Radians,
    RadiansPerSecond,
    Settings,
    TipSettings,
    Volts,
    quantity,
)
from tiprig.drivers.tip.pushed import PushedStream
from tiprig.drivers.tip.v2 import packets as ble_packets
from tiprig.drivers.tip.v2.packets import FIELDS, BitOrder, Packet, Pairer, Sequencer, Signs
from tiprig.drivers.wire.ble import BleLink
from tiprig.drivers.wire.link import Link, SerialLink
from tiprig.drivers.wire.splitter import Splitter

UNITS = {
    **dict.fromkeys(axes("acc"), "m/s^2"),
    **dict.fromkeys(axes("gyr"), "rad/s"),
    **dict.fromkeys(axes("mag"), "uT"),
    "force": "V",
    "pressure": "Pa",
    **dict.fromkeys(("qw", "qx", "qy", "qz"), "1"),
}
RELAY_BAUD = 115200
_NOTIFICATION = re.compile(rb"(\d{1,12}\.\d+) ([01]) ([0-9a-fA-F]{40})")
_UUID = r"^([0-9a-fA-F]{4}|[0-9a-fA-F]{8}(-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12})$"


class Scales(Settings):
    """What one count of each field is worth."""

    force: Volts = Field(gt=0, description='volts for each count, such as "0.1 mV"')
    altitude: Metres = Field(gt=0, description='metres for each count, such as "1 mm"')
    angle: Radians = Field(gt=0, description='the angle of one count, such as "1e-5 deg"')
    acc: Annotated[float, quantity("acceleration")] = Field(
        gt=0, description='the acceleration of one count, such as "1e-5 m/s^2"'
    )
    gyr: RadiansPerSecond = Field(gt=0, description='the rate of one count, such as "1e-4 rad/s"')
    mag: Annotated[float, quantity("magnetic field")] = Field(
        gt=0, description='the field of one count, such as "0.025 uT"'
    )


class BleSettings(TipSettings):
    device: str | None = Field(
        None, min_length=1, description="the tip's Bluetooth address (on macOS, its UUID)"
    )
    relay: str | None = Field(
        None, min_length=1, description="the port or URL of a bridge that prints the packets"
    )
    characteristics: tuple[Annotated[str, Field(pattern=_UUID)], ...] = Field(
        min_length=1,
        max_length=2,
        description="a list of the UUID that notifies both packets, or of one UUID for each",
    )
    rate: Hertz = Field(50.0, ge=1, le=200, description='the sample rate, such as "50 Hz"')
    bit_order: BitOrder = Field(description='"msb-first" or "lsb-first"')
    signs: Signs = Field(description='"twos-complement", "sign-magnitude" or "offset"')
    altitude: Literal["integer", "float32"] = Field(description='"integer" or "float32"')
    angles_from: Literal["north", "east"] = Field(
        "north", description='where the x axis points at zero yaw: "north" or "east"'
    )
    scales: Scales = Field(description="a [tip.scales] table")

    @model_validator(mode="after")
    def _one_way_in(self) -> "BleSettings":
        if bool(self.device) == bool(self.relay):
            raise ValueError("expected either device (a Bluetooth address) or relay (a port).")
        return self

    def address(self) -> str | None:
        return self.device or self.relay


class BleTip(PushedStream):
    def __init__(self, settings: BleSettings, link: Link) -> None:
        self.model, self.rate, self.units = settings.model, settings.rate, dict(UNITS)
        self._settings, scales = settings, settings.scales
        vectors = {"acc": scales.acc, "gyr": scales.gyr, "mag": scales.mag * 1e6}
        self._axis_scales = {name: vectors[prefix] for prefix in vectors for name in axes(prefix)}
        self._ranges = self._field_ranges() | settings.clip_ranges(self.units)
        advice = "Check its battery, its distance, and tip.characteristics and tip.bit_order."
        super().__init__(link, f"The tip at {link.name}", advice)

    def _begin(self) -> None:
        self._lines = Splitter(b"\n", cap=100)
        self._pairer = Pairer(self.rate, len(self._settings.characteristics))
        self._sequencer = Sequencer(self.rate)
        self._delivered = self._numbered = self._unreadable = 0

    def open(self) -> None:
        self._link.open()

    def identity(self) -> dict[str, str]:
        return {"driver": "tip-v2", "model": self.model, "address": self._link.name}

    def read(self) -> Recording:
        samples, heard = [], False
        for line in self._lines.feed(self._arrived(1 << 22)):
            if (pair := self._pair(line)) is not None:
                first, second = pair
                codes = ble_packets.unpack(first.body, second.body, self._settings.bit_order)
                arrival, heard = max(first.arrival, second.arrival), True
                samples += self._sequencer.add(arrival, first.counter, codes)
        self._silence.check(heard)
        if samples:
            self._delivered += len(samples)
            self._numbered = samples[-1][0] + 1
        info = {
            "source": self._name,
            "lost_samples": self._numbered - self._delivered,
            "bad_frames": self._unreadable + self._lines.too_long,
            "ranges": self._ranges,
        }
        time = np.array([number for number, _ in samples]) / self.rate
        table = np.array([codes for _, codes in samples], np.int64).reshape(-1, len(FIELDS))
        channels = self._channels(dict(zip(FIELDS, table.T, strict=True)))
        return Recording(time, channels, dict(self.units), info)

    def _pair(self, line: bytes) -> tuple[Packet, Packet] | None:
        match = _NOTIFICATION.fullmatch(line.strip())
        if match is None:
            # A relay's first line may have been cut by `start`.
            self._unreadable += bool(self._numbered)
            return None
        counter, body = ble_packets.split(
            bytes.fromhex(match[3].decode()), self._settings.bit_order
        )
        return self._pairer.add(Packet(float(match[1]), int(match[2]), counter, body))

    def _channels(self, codes: dict[str, Any]) -> dict[str, Floats]:
        settings, scales = self._settings, self._settings.scales
        signed = {name: _signed(codes[name], FIELDS[name], settings.signs) for name in FIELDS}
        channels = {name: signed[name] * scale for name, scale in self._axis_scales.items()}
        if settings.altitude == "float32":
            with np.errstate(invalid="ignore"):
                signed["altitude"] = codes["altitude"].astype("u4").view("f4").astype(float)
        channels["force"] = codes["force"] * scales.force
        channels["pressure"] = _standard_pressure(signed["altitude"] * scales.altitude)
        roll, pitch, yaw = (signed[name] * scales.angle for name in ("roll", "pitch", "yaw"))
        yaw = yaw - np.pi / 2 * (settings.angles_from == "east")
        return channels | _quaternion(roll, pitch, yaw)

    def _field_ranges(self) -> dict[str, list[float]]:
        ends = {n: ((1 << FIELDS[n] - 1) - 1) * scale for n, scale in self._axis_scales.items()}
        top = ((1 << FIELDS["force"]) - 1) * self._settings.scales.force
        return {name: [-end, end] for name, end in ends.items()} | {"force": [0.0, top]}


def _signed(codes: Any, width: int, signs: Signs) -> Any:
    half = 1 << width - 1
    if signs == "offset":
        return codes - half
    return np.where(
        codes < half, codes, half - codes if signs == "sign-magnitude" else codes - 2 * half
    )


def _standard_pressure(altitude: Floats) -> Floats:
    """Undoes the barometric formula by which a BMP280's libraries give an altitude."""
    return 101325.0 * np.clip(1 - altitude / 44330.0, 0.0, 2.0) ** 5.255


def _quaternion(roll: Floats, pitch: Floats, yaw: Floats) -> dict[str, Floats]:
    """Of intrinsic yaw, pitch and roll."""
    cr, cp, cy = (np.cos(angle / 2) for angle in (roll, pitch, yaw))
    sr, sp, sy = (np.sin(angle / 2) for angle in (roll, pitch, yaw))
    return {
        "qw": cr * cp * cy + sr * sp * sy,
        "qx": sr * cp * cy - cr * sp * sy,
        "qy": cr * sp * cy + sr * cp * sy,
        "qz": cr * cp * sy - sr * sp * cy,
    }


def _build(settings: BleSettings, wiring: Wiring) -> BleTip:
    address = settings.address() or ""
    link: Link = (
        BleLink(address, settings.characteristics, wiring.stand_in)
        if settings.device
        else SerialLink(address, RELAY_BAUD)
    )
    return BleTip(settings, wiring.link(link))


DRIVER = Driver("tip", BleSettings, _build)
