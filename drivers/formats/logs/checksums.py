"""Lines that end in `*CS`, the XOR of their bytes: tiprig's own line protocol, and NMEA's kin."""

import re
from functools import reduce
from operator import xor

import numpy as np

from tiprig.drivers.errors import InputError
from tiprig.drivers.formats.stream import Routine, Stream, is_rare, lines_item

_SUMMED = re.compile(r"\$?(.*)\*([0-9A-Fa-f]{2})\s*")
_LIKE_A_ROW = re.compile(r"\s*[-+$.,;\d]")


def has_checksums(sample: list[str]) -> bool:
    return 2 * sum(bool(_SUMMED.fullmatch(line)) for line in sample) > len(sample)


class Checksums:
    def __init__(self) -> None:
        self.sound = 0
        self.failed: list[int] = []

    def take_off(self, number: int, line: str) -> str:
        """A line that fails becomes empty. Headers, messages and comments need no checksum."""
        summed = _SUMMED.fullmatch(line)
        if summed and reduce(xor, summed[1].encode(), 0) == int(summed[2], 16):
            self.sound += 1
            return summed[1]
        if line.startswith("#") or not (summed or _LIKE_A_ROW.match(line)):
            return line
        self.failed.append(number)
        return ""

    def refuse_if_common(self, source: str, skip_bad: bool) -> None:
        count = len(self.failed) + self.sound
        if not self.sound or not (skip_bad or is_rare(len(self.failed), count)):
            raise InputError(
                f"{source}, line {self.failed[0]}: a wrong checksum, as in {len(self.failed)} of "
                f"{count} lines. It must be the XOR of the bytes before the '*'. Check the logger "
                "and the baud rate; --skip-bad-lines reads the sound lines alone."
            )

    def report(self, stream: Stream) -> None:
        """The protocol's first two columns are the counter and the timestamp."""
        stream.notes += lines_item(self.failed, "the checksum is wrong or missing")
        stream.format = "log"
        if len(stream.columns) < 3 or any(column.name for column in stream.columns):
            return
        counter, time = stream.columns[:2]
        if len(stream) < 2 or np.mean(np.diff(counter.values) == 1) >= 0.5:
            stream.format, counter.name, time.name = "line protocol", "counter", "time"
            why = "as in the line protocol"
            stream.notes.append(Routine("assumed", "counter and time in columns 1 and 2", why=why))
