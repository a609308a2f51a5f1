"""Tip v1, and any source of ground truth, as a logger that prints the line protocol."""

import re
from contextlib import suppress
from typing import Literal

import numpy as np
from pydantic import Field, field_validator

from tiprig.drivers.errors import BenchFault, InputError
from tiprig.drivers.recording import Floats, Recording
from tiprig.drivers.registry import Driver, Wiring
from tiprig.drivers.settings import Hertz, Seconds, Settings, TipSettings, Whole
from tiprig.drivers.tip.line_protocol import Timeline, parse_columns, parse_lines
from tiprig.drivers.wire.link import SerialLink
from tiprig.drivers.wire.splitter import Splitter

SEPARATORS = {"comma": b",", "semicolon": b";", "tab": b"\t"}
LINE_CAP = 4096
READ_CAP = 1 << 20
BOOT_SECONDS = 3.0
"""An Arduino restarts when its port is opened."""
STALE_SECONDS = 0.3
"""Lines from before that restart have all arrived within this of each other."""
TRUTH = ("ref_qw", "ref_qx", "ref_qy", "ref_qz", "ref_x", "ref_y", "ref_z")


class LineSettings(Settings):
    model: str = Field("Line logger", description="its model, for the certificate")
    port: str = Field(min_length=1, description='a serial port or pyserial URL, such as "COM3"')
    baud: Whole = Field(230400, gt=0, description="a baud rate, such as 230400")
    rate: Hertz = Field(gt=0, description='the sample rate, such as "100 Hz"')
    columns: str = Field(description='the fields in order: "counter, time [us], acc_x [g], ..."')
    separator: Literal["comma", "semicolon", "tab"] = Field(
        "comma", description=" or ".join(SEPARATORS)
    )
    checksum: bool = Field(True, description="true, or false if lines do not end in *CS")
    counter_bits: Whole = Field(16, ge=4, le=64, description="the counter's width, 4 to 64")
    time_bits: Whole = Field(32, ge=16, le=64, description="the timestamp's width, 16 to 64")
    timeout: Seconds = Field(2.0, gt=0, le=30, description='a time up to 30 s, such as "2 s"')

    @field_validator("columns")
    @classmethod
    def _readable(cls, text: str) -> str:
        try:
            parse_columns(text)
        except InputError as error:
            raise ValueError(str(error)) from error
        return text

    def address(self) -> str:
        return self.port


class TipLineSettings(TipSettings, LineSettings):
    pass


class LineLogger:
    """The host never writes to it."""

    def __init__(self, settings: LineSettings, wiring: Wiring, driver: str, title: str) -> None:
        self._settings, self._driver, self._title = settings, driver, title
        self._columns = parse_columns(settings.columns)
        self.model, self.rate, self.units = settings.model, settings.rate, self._columns.units
        self._ranges = settings.clip_ranges(self.units) if isinstance(settings, TipSettings) else {}
        self._link = wiring.link(SerialLink(settings.port, settings.baud))
        self._timeline: Timeline | None = None
        self._bad, self._heard, self._junk = 0, 0.0, b""

    def open(self) -> None:
        """Waits for good lines, so that a wrong port or layout shows before any work."""
        self._link.open()
        try:
            self.start()
            first = self._next_line()
            with suppress(BenchFault):  # a logger that has since fallen silent fails its first read
                while self._next_line() - first < STALE_SECONDS:
                    pass
        except BaseException:
            self._link.close()
            raise
        finally:
            self.stop()

    def _next_line(self) -> float:
        """Returns when it came."""
        while not self._take(BOOT_SECONDS + self._settings.timeout, wait=0.05).size:
            pass
        return self._heard

    def close(self) -> None:
        self.stop()
        self._link.close()

    def identity(self) -> dict[str, str]:
        return {"driver": self._driver, "model": self.model, "address": self._link.name}

    def start(self) -> None:
        self._link.discard()
        bits = self._settings.counter_bits, self._settings.time_bits
        self._timeline = Timeline(self.rate, self._columns.tick, *bits)
        self._lines = Splitter(b"\n", LINE_CAP, mid_line=True)
        self._bad, self._heard, self._junk = 0, self._link.clock.now(), b""

    def stop(self) -> None:
        self._timeline = None

    def read(self) -> Recording:
        if self._timeline is None:
            raise BenchFault(f"{self._title} is not being recorded; start it first.")
        table = self._take(self._settings.timeout, wait=0.0)
        time: Floats = np.empty(0)
        if table.size:
            rows, time = self._timeline.place(table[0], table[1])
            table = table[:, rows]
        info = {
            "source": self._title,
            "lost_samples": self._timeline.lost,
            "bad_frames": self._bad,
            "ranges": dict(self._ranges),
        }
        return Recording(
            time, dict(zip(self.units, table[2:], strict=True)), dict(self.units), info
        )

    def _take(self, patience: float, wait: float) -> Floats:
        asked = self._link.clock.now()
        data = self._link.read(READ_CAP, wait)
        too_long, lines = self._lines.too_long, self._lines.feed(data)
        separator = SEPARATORS[self._settings.separator]
        table, refused = parse_lines(lines, self._columns, separator, self._settings.checksum)
        self._bad += refused + self._lines.too_long - too_long
        if table.size:
            self._heard, self._junk = self._link.clock.now(), b""
        elif data:
            self._junk = (b"".join(lines[-1:]) or self._junk or data)[:200]
        if self._lines.too_long > too_long and not table.size:
            raise self._unreadable(f"over {LINE_CAP} bytes with no line end")
        if not table.size and asked - self._heard > patience:
            if self._junk:
                raise self._unreadable(f"no good line for {patience:g} s")
            raise BenchFault(
                f"{self._title} on {self._link.name} has been silent for {patience:g} s. "
                "Check its battery and its cable."
            )
        return table

    def _unreadable(self, what: str) -> BenchFault:
        ending = "a checksum" if self._settings.checksum else "no checksum"
        sample = re.sub(rb"[^\t -~]", b"?", self._junk.strip()[:60]).decode()
        return BenchFault(
            f"{self._title} on {self._link.name} sent {what} (it sent {sample!r}; "
            f"expected {self._columns.width} fields and {ending}). Check baud, columns, "
            "separator and checksum in the bench file."
        )


def _tip(settings: TipLineSettings, wiring: Wiring) -> LineLogger:
    return LineLogger(settings, wiring, "tip-v1", "The tip")


def _motion(settings: LineSettings, wiring: Wiring) -> LineLogger:
    logger = LineLogger(settings, wiring, "motion-lines", "The motion capture")
    if missing := [name for name in TRUTH if name not in logger.units]:
        raise InputError(f"motion.columns lacks {missing[0]}; expected {', '.join(TRUTH)}.")
    return logger


TIP = Driver("tip", TipLineSettings, _tip)
MOTION = Driver("motion", LineSettings, _motion)
