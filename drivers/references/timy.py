"""An ALGE Timy timer on RS-232, which prints a line for each gate that is crossed."""

import re
from collections import deque

from pydantic import Field

from tiprig.drivers.errors import DataLost
from tiprig.drivers.registry import Driver, Wiring
from tiprig.drivers.settings import Settings, Whole
from tiprig.drivers.wire.link import Link, SerialLink
from tiprig.drivers.wire.splitter import Splitter

DAY = 86400.0
MEASURED_FLAGS = (b"", b"?", b"m")
"""A plain time, one with no start number, and one from memory. The others were typed or deleted."""
_IMPULSE = re.compile(
    rb"\s*(?P<flag>[?a-zA-Z]?)\s*\d{0,4}\s+[cC](?P<channel>[0-8])(?P<keypad>M?)\s+"
    rb"(?P<h>[01]\d|2[0-3]):(?P<m>[0-5]\d):(?P<s>[0-5]\d[.,]\d{2,4})(\s+\d{0,6})*\s*"
)
_LIKE_AN_IMPULSE = re.compile(rb"[cC]\d|[^\t\n\x20-\x7e]|\d:\d\d[.,]\d{3}")
_COMPUTED = re.compile(rb"\s*[?a-zA-Z]?\s*\d{0,4}\s+(RTM?|TTM?|SQM?|kmh)\s[\x20-\x2f\d:]*")


class TimySettings(Settings):
    port: str = Field(min_length=1, description='a serial port such as "COM5", or a pyserial URL')
    baud: Whole = Field(9600, gt=0, description="the baud rate: 9600 from the factory")

    def address(self) -> str:
        return self.port


class Timy:
    """Only listens. Times run on from the day of the first crossing, through midnight."""

    def __init__(self, link: Link) -> None:
        self._link = link
        self._begin()

    def _begin(self) -> None:
        self._lines = Splitter(b"\r", cap=100)
        self._waiting: list[tuple[int, float]] = []
        self._seen: deque[tuple[int, float]] = deque(maxlen=1000)

    def open(self) -> None:
        self._link.open()
        self._begin()

    def close(self) -> None:
        self._link.close()

    def identity(self) -> dict[str, str]:
        return {"driver": "timy", "model": "ALGE Timy", "address": self._link.name}

    def crossings(self) -> list[tuple[int, float]]:
        """Raises `DataLost` once for garbled lines; the good ones come with the next call."""
        too_long = self._lines.too_long
        lines = self._lines.feed(self._link.read(1 << 20, 0.0))
        garbled = [line for line in lines if not self._take(line)]
        if garbled or self._lines.too_long > too_long:
            shown = repr(garbled[0][:40]) if garbled else "a line with no end"
            raise DataLost(
                f"The Timy at {self._link.name} sent {shown}, so a crossing may be lost. "
                "Check its cable and gates.baud, and repeat the walk."
            )
        found, self._waiting = self._waiting, []
        return found

    def _take(self, line: bytes) -> bool:
        """Whether the line was understood. Headings and the running clock carry no crossing."""
        match = _IMPULSE.fullmatch(line)
        if match is None:
            return bool(_COMPUTED.fullmatch(line)) or not _LIKE_AN_IMPULSE.search(line)
        seconds = (
            3600 * int(match["h"]) + 60 * int(match["m"]) + float(match["s"].replace(b",", b"."))
        )
        if self._seen:
            seconds += DAY * round((self._seen[-1][1] - seconds) / DAY)
        crossing = (int(match["channel"]), seconds)
        if match["flag"] not in MEASURED_FLAGS:
            self._waiting = [waiting for waiting in self._waiting if waiting != crossing]
        elif not match["keypad"] and crossing not in self._seen:
            # A time is printed again when it is given a start number.
            self._seen.append(crossing)
            self._waiting.append(crossing)
        return True


def _build(settings: TimySettings, wiring: Wiring) -> Timy:
    return Timy(wiring.link(SerialLink(settings.port, settings.baud)))


DRIVER = Driver("gates", TimySettings, _build)
