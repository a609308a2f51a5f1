"""An Xsens MTi 1-series on a serial port, as the inertial part of a tip."""

import math
import struct

import numpy as np
from pydantic import Field, field_validator

from tiprig.drivers.errors import BenchFault, DataLost
from tiprig.drivers.recording import Floats, Recording, axes
from tiprig.drivers.registry import Driver, Wiring
from tiprig.drivers.settings import Hertz, TipSettings, Whole
from tiprig.drivers.tip.pushed import PushedStream
from tiprig.drivers.tip.xsens import xbus
from tiprig.drivers.tip.xsens.xbus import Deframer, Frame
from tiprig.drivers.wire.link import Link, SerialLink

DEVICE_ID, MEASURE, FIRMWARE, PRODUCT, CONFIGURE = 0x00, 0x10, 0x12, 0x1C, 0x30
DATA, WAKE_UP, ERROR, OUTPUTS = 0x36, 0x3E, 0x42, 0xC0
ERRORS = {
    3: "bad period",
    4: "invalid message",
    30: "timer overflow",
    32: "bad baud rate",
    33: "bad parameter",
    40: "device error",
    41: "the output does not fit the baud rate",
    42: "buffer overflow",
}
REPLY_SECONDS = 2.0
ATTEMPTS = 3
READ_BYTES = 1 << 20
TICK = 1e-4
TICK_WRAPS = (1 << 32, 864_000_000)
"""The sample clock wraps at 32 bits or after a day, by model."""
WITH_EVERY_SAMPLE = 0xFFFF
UNITS = {"acc": "m/s^2", "gyr": "rad/s", "mag": "a.u."}
CLIPPING_BITS = {"acc": 8, "gyr": 11, "mag": 14}
QUATERNION = ("qw", "qx", "qy", "qz")


class XsensSettings(TipSettings):
    port: str = Field(min_length=1, description='a serial port such as "COM4", or a pyserial URL')
    baud: Whole = Field(115200, gt=0, description="the baud rate, such as 115200")
    rate: Hertz = Field(100.0, description='a rate that divides 100 Hz, such as "50 Hz"')
    orientation: bool = Field(False, description="true for an MTi-3's own angles, else false")
    temperature: bool = Field(False, description="true to record its thermometer, else false")

    @field_validator("rate")
    @classmethod
    def _divides_100(cls, rate: float) -> float:
        if rate not in (1, 2, 4, 5, 10, 20, 25, 50, 100):
            raise ValueError('expected a rate that divides 100 Hz, such as "50 Hz".')
        return rate

    def address(self) -> str:
        return self.port


class Xsens(PushedStream):
    def __init__(self, settings: XsensSettings, link: Link) -> None:
        self.model, self.rate = settings.model, settings.rate
        self.units = {name: unit for prefix, unit in UNITS.items() for name in axes(prefix)}
        self._widths = dict.fromkeys((xbus.ACC, xbus.GYR, xbus.MAG), 3)
        if settings.temperature:
            self.units["temperature"] = "degC"
            self._widths[xbus.TEMPERATURE] = 1
        if settings.orientation:
            self.units |= dict.fromkeys(QUATERNION, "1")
            self._widths[xbus.QUATERNION] = 4
        self._ranges = settings.clip_ranges(self.units)
        self._identity = {"driver": "xsens", "model": self.model, "address": link.name}
        super().__init__(link, f"The Xsens at {link.name}", "Check its cable, power and baud rate.")

    def _begin(self) -> None:
        self._frames = Deframer()
        self._last: tuple[int, int] | None = None
        self._ticks = self._lost = self._misshapen = 0
        self._clipped: dict[str, list[float]] = {}

    def open(self) -> None:
        """It measures from here on, so that its own filter has settled before any capture."""
        self._link.open()
        self._begin()
        try:
            self._configure()
        except BaseException:
            self._link.close()
            raise

    def _configure(self) -> None:
        self._ask(CONFIGURE, "stop measuring")
        product = self._ask(PRODUCT, "name itself").decode("latin-1").strip("\0 ")
        self._identity |= {
            "product": product,
            "serial": self._ask(DEVICE_ID, "give its serial number").hex().upper(),
            "firmware": ".".join(map(str, self._ask(FIRMWARE, "give its firmware")[:3])),
        }
        self._choose_outputs()
        self._ask(MEASURE, "start measuring")

    def identity(self) -> dict[str, str]:
        return dict(self._identity)

    def _choose_outputs(self) -> None:
        wanted = dict.fromkeys((xbus.COUNTER, xbus.TIME), WITH_EVERY_SAMPLE)
        wanted |= dict.fromkeys(self._widths, round(self.rate))
        # Last, so that a frame cut near its end spoils no measurement.
        wanted[xbus.STATUS] = WITH_EVERY_SAMPLE
        request = b"".join(struct.pack(">HH", *pair) for pair in wanted.items())
        reply = self._ask(OUTPUTS, "set its outputs", request)
        applied = dict(struct.iter_unpack(">HH", reply[: len(reply) // 4 * 4]))
        for item, rate in wanted.items():
            if item not in applied or rate not in (WITH_EVERY_SAMPLE, applied[item]):
                raise BenchFault(
                    f"{self._name} did not take output {item:04X} at {self.rate:g} Hz. "
                    "Check tip.rate; on an MTi-1, set tip.orientation = false."
                )

    def _ask(self, mid: int, purpose: str, data: bytes = b"") -> bytes:
        """A reply is known by its identifier, so a late one never answers another request."""
        for _ in range(ATTEMPTS):
            self._link.write(Frame(mid, data).encode())
            # A sensor that is still measuring may report errors that are no answer to us.
            reply = self._await(mid + 1, past_errors=mid == CONFIGURE)
            if reply is not None and reply.mid != ERROR:
                return reply.data
            if reply is not None and mid != CONFIGURE:
                break
        if reply is not None:
            raise BenchFault(
                f"{self._name} would not {purpose} ({_error(reply)}). "
                "Check tip.rate, tip.baud and tip.orientation."
            )
        raise BenchFault(
            f"{self._name} did not answer when asked to {purpose}. Check its cable, power and "
            "baud rate, and close MT Manager."
        )

    def _await(self, mid: int, past_errors: bool) -> Frame | None:
        clock, error = self._link.clock, None
        deadline, left = clock.now() + REPLY_SECONDS, REPLY_SECONDS
        while left > 0:
            left = deadline - clock.now()
            frames = self._frames.feed(self._link.read(READ_BYTES, max(left, 0.0)))
            frames += self._frames.flush() if left <= 0 else []
            for frame in frames:
                if frame.mid == mid or (frame.mid == ERROR and not past_errors):
                    return frame
                error = frame if frame.mid == ERROR else error
        return error

    def read(self) -> Recording:
        frames = self._frames.feed(self._arrived(READ_BYTES))
        rows = [row for frame in frames if (row := self._row(frame)) is not None]
        self._silence.check(bool(rows))
        table = np.array(rows).reshape(-1, 1 + len(self.units))
        if xbus.QUATERNION in self._widths:
            table[:, -4:] = _north_west_up(table[:, -4:])
        info = {
            "source": self._name,
            "lost_samples": self._lost,
            "bad_frames": self._frames.bad_frames + self._misshapen,
            "ranges": self._ranges | self._clipped,
        }
        notes = [f"{self._name} reported that {name} clipped." for name in self._clipped]
        channels = dict(zip(self.units, table[:, 1:].T, strict=True))
        return Recording(table[:, 0], channels, dict(self.units), info, notes)

    def _row(self, frame: Frame) -> list[float] | None:
        if frame.mid in (WAKE_UP, ERROR):
            what = "restarted" if frame.mid == WAKE_UP else f"reported an error ({_error(frame)})"
            raise DataLost(f"{self._name} {what} while measuring. Check its power and baud rate.")
        if frame.mid != DATA:
            return None
        items = xbus.parse_items(frame.data)
        if items is None or xbus.COUNTER not in items or xbus.TIME not in items:
            self._misshapen += 1
            return None
        row = [self._time(int(items[xbus.COUNTER][0]), int(items[xbus.TIME][0]))]
        for item, width in self._widths.items():
            row += items.get(item, [math.nan] * width)
        self._heed_status(int(items.get(xbus.STATUS, [0])[0]), row)
        return row

    def _heed_status(self, status: int, row: list[float]) -> None:
        """A value that the sensor flags as clipped marks the end of that channel's range."""
        for at, name in enumerate(list(self.units)[:9], 1):
            if status >> (CLIPPING_BITS[name[:3]] + "xyz".index(name[-1])) & 1:
                end = min(self._clipped.get(name, [math.inf])[-1], abs(row[at]))
                self._clipped[name] = [-end, end]

    def _time(self, counter: int, ticks: int) -> float:
        """Seconds since the first sample. The counter and the clock must tell the same story."""
        if self._last is not None:
            samples = (counter - self._last[0]) % (1 << 16)
            expected = samples / self.rate / TICK
            steps = [(ticks - self._last[1]) % wrap for wrap in TICK_WRAPS]
            step = min(steps, key=lambda step: abs(step - expected))
            if not samples or abs(step - expected) > 0.25 / self.rate / TICK + 0.01 * expected:
                raise DataLost(
                    f"{self._name} has a wrong sample rate, or restarted: its counter rose by "
                    f"{samples} in {step * TICK:.4g} s. Check its power, and tip.rate."
                )
            self._ticks += step
            self._lost += samples - 1
        self._last = (counter, ticks)
        return self._ticks * TICK


def _error(frame: Frame) -> str:
    code = frame.data[0] if frame.data else 0
    return f"error {code}: {ERRORS.get(code, 'not a known code')}"


def _north_west_up(east_north_up: Floats) -> Floats:
    """The same orientations, in a global frame that is turned a quarter turn about z."""
    w, x, y, z = east_north_up.T
    return np.column_stack([w + z, x + y, y - x, z - w]) / math.sqrt(2)


def _build(settings: XsensSettings, wiring: Wiring) -> Xsens:
    return Xsens(settings, wiring.link(SerialLink(settings.port, settings.baud)))


DRIVER = Driver("tip", XsensSettings, _build)
