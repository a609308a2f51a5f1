"""The line protocol, version 1: a logger prints one line of numbers for each sample.

    counter,timestamp,value,...,value*CS

`CS` is the XOR of every byte before the `*`, as two hexadecimal digits.
"""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tiprig.drivers.errors import DataLost, InputError, refused_at
from tiprig.drivers.recording import Floats
from tiprig.drivers.settings import CHANNEL_KINDS
from tiprig.drivers.units import COUNTS, si_factor

LONGEST_GAP = 10.0
"""Seconds between two timestamps, past which the logger is taken to have restarted."""
_COLUMN = re.compile(r"([A-Za-z]\w*|-)\s*(?:[\[(]\s*(.+?)\s*[\])])?")
_CHECKSUMS = {(form % n).encode(): n for n in range(256) for form in ("*%02X", "*%02x")}


@dataclass(frozen=True)
class Columns:
    width: int
    places: dict[str, int]
    """Where each named column stands: `counter`, `time`, then the channels."""
    units: dict[str, str]
    """Of the channels."""
    tick: float
    """Seconds in one unit of the timestamp."""


def parse_columns(text: str) -> Columns:
    """From text such as `counter, time [us], acc_x [m/s^2], -, force [V]`."""
    cells = [cell.strip() for cell in text.split(",")]
    places: dict[str, int] = {}
    units = {}
    for place, cell in enumerate(cells):
        match = _COLUMN.fullmatch(cell)
        if match is None:
            raise InputError(f"'{cell}' is not a column; expected 'name [unit]', or '-' to skip.")
        name, unit = match[1].lower(), match[2]
        if name in places:
            raise InputError(f"'{name}' is named twice; expected each column once.")
        if name != "-":
            places[name] = place
        if name not in ("-", "counter"):
            units[name] = _checked_unit(name, unit)
    if not {"counter", "time"} < places.keys():
        raise InputError("expected 'counter', 'time [unit]' and at least one channel.")
    tick = si_factor(units.pop("time"), "time")
    ordered = {name: places[name] for name in ("counter", "time", *units)}
    return Columns(len(cells), ordered, units, tick)


def _checked_unit(name: str, unit: str | None) -> str:
    if not unit:
        raise InputError(f"'{name}' has no unit; expected '{name} [unit]', or '{name} [counts]'.")
    kind = CHANNEL_KINDS.get(name.partition("_")[0])
    if kind and unit != COUNTS:
        with refused_at(f"'{name}'"):
            si_factor(unit, kind)
    return unit


def parse_lines(
    lines: list[bytes], columns: Columns, separator: bytes, checksum: bool
) -> tuple[Floats, int]:
    """Whole lines as a row for each named column, and how many lines were refused."""
    running = np.bitwise_xor.accumulate(
        np.frombuffer(b"\n".join([b"", *lines]), np.uint8)
    ).tobytes()
    bodies, refused, start = [], 0, 0
    for whole in lines:
        line = whole.rstrip(b"\r")
        if line and not line.startswith(b"#"):
            sound = True
            if checksum:
                line, stated = line[:-3], _CHECKSUMS.get(line[-3:])
                sound = stated == running[start] ^ running[start + len(line)]
            if sound and line.count(separator) == columns.width - 1:
                bodies.append(line)
            else:
                refused += 1
        start += len(whole) + 1
    table = _numbers(bodies, columns, separator)
    good = np.isfinite(table[:2]).all(axis=0) & ~np.isinf(table).any(axis=0)
    good &= table[0] == np.floor(table[0])
    return table[:, good], refused + len(bodies) - int(good.sum())


def _numbers(lines: list[bytes], columns: Columns, separator: bytes) -> Floats:
    """A line with a field that is no number comes out as all NaN."""
    if not lines:
        return np.empty((len(columns.places), 0))
    text = separator.join(lines).replace(b"_", b"?")  # Python would read 1_0 as 10
    fields = (text if separator == b"," else text.replace(b",", b".")).split(separator)
    try:
        return np.array(
            [list(map(float, fields[place :: columns.width])) for place in columns.places.values()]
        )
    except ValueError:
        if len(lines) == 1:
            return np.full((len(columns.places), 1), np.nan)
        return np.hstack([_numbers([line], columns, separator) for line in lines])


class Timeline:
    """Unwraps counter and timestamp from one read to the next, and counts what was lost."""

    def __init__(self, rate: float, tick: float, counter_bits: int, time_bits: int) -> None:
        self._rate, self._tick = rate, tick
        self._counter_wrap, self._time_wrap = 2.0**counter_bits, 2.0**time_bits
        self._last: tuple[float, float] | None = None
        self._ticks = 0.0
        self.lost = 0

    def place(self, counter: Floats, stamp: Floats) -> tuple[NDArray[np.intp], Floats]:
        """The rows that are not repeats of the one before, and their seconds from the first."""
        first = self._last is None
        last = self._last or (counter[0] - 1, stamp[0])
        counts = np.diff(counter, prepend=last[0])
        ticks = np.diff(stamp, prepend=last[1])
        counts[counts < 0] += self._counter_wrap
        ticks[ticks < 0] += self._time_wrap
        rows = np.flatnonzero((counts != 0) | (ticks != 0))
        self._count_lost(counts[rows][first:], ticks[rows][first:] * self._tick)
        elapsed = self._ticks + np.cumsum(ticks)
        self._last, self._ticks = (counter[-1], stamp[-1]), elapsed[-1]
        return rows, elapsed[rows] * self._tick

    def _count_lost(self, counts: Floats, seconds: Floats) -> None:
        periods = seconds * self._rate
        wraps = np.maximum(np.rint((periods - counts) / self._counter_wrap), 0)
        counts = counts + wraps * self._counter_wrap
        disagree = (counts < 1) | ((counts > 1) & (periods < 0.4 * counts))
        if (disagree | (seconds <= 0) | (seconds > LONGEST_GAP)).any():
            raise DataLost(
                "The logger's counter and timestamp jumped or disagree, as after a restart. "
                "Check its power, and the rate, time unit, counter_bits and time_bits in the "
                "bench file."
            )
        self.lost += int((counts - 1).sum())
