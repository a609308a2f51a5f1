"""LabVIEW Measurement files (.lvm)."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from decimal import Decimal, InvalidOperation

import numpy as np

from tiprig.drivers.account import Item
from tiprig.drivers.errors import InputError
from tiprig.drivers.formats.channels.names import split_unit, tidy_unit
from tiprig.drivers.formats.makers.lvm_segments import Segment, join_segments
from tiprig.drivers.formats.options import ReadOptions
from tiprig.drivers.formats.stream import Column, Stream
from tiprig.drivers.formats.table import cells
from tiprig.drivers.formats.table.body import read_body
from tiprig.drivers.formats.table.cursor import Cursor
from tiprig.drivers.formats.table.header import padded
from tiprig.drivers.formats.table.parts import Dialect
from tiprig.drivers.formats.table.text import Block

_START = re.compile(r'\s*"?(LabVIEW Measurement|X_Value"?[\t,;])', re.IGNORECASE)
_NEXT_HEADER = re.compile(
    rb'\n"?(?!nan|inf)(?:[a-z_][a-z_0-9 ]*"?[\t,;]|LabVIEW Measurement|\*\*\*)', re.IGNORECASE
)

Tags = dict[str, tuple[int, list[str]]]
"""By lower-case tag: its line, and that line's cells."""


def recognises(head: str) -> bool:
    return _START.match(head) is not None or "***End_of_Header***" in head


def read_lvm(blocks: Iterator[Block], source: str, options: ReadOptions) -> list[Stream]:
    reader = _Reader(Cursor(blocks), source, options)
    segments = []
    while (names := reader.read_header()) is not None:
        segments.append(reader.read_rows(names))
    if not segments:
        raise InputError(
            f"{source}, line {reader.cursor.line - 1}: the LabVIEW header has no 'X_Value' row "
            "after it, so the file is cut short; copy it again."
        )
    streams = join_segments(segments, options.stream)
    if reader.unclosed and streams:
        what = f"all from line {reader.unclosed} on"
        streams[-1].notes.append(Item("left out", what, why="a header that is cut short"))
    return streams


@dataclass
class _Reader:
    cursor: Cursor
    source: str
    options: ReadOptions
    separator: str = ""
    tags: Tags = field(default_factory=dict)
    """A segment with no header of its own keeps the one before."""
    names: list[str] = field(default_factory=list)
    next_x: dict[int, float] = field(default_factory=dict)
    """Where each channel's x goes on, until a header gives X0 again."""
    unclosed: int = 0
    """The first line of a header whose end has not come yet."""

    def read_header(self) -> list[str] | None:
        """Up to the next rows. Returns their column names, or None at the end of the file."""
        special = False
        self.unclosed = 0
        while (line := self.cursor.peek()) is not None:
            if not self.separator and (mark := re.match(r'"?\w+"?([\t,;])', line)):
                self.separator = mark[1]
            row = [cell.strip() for cell in cells.split(line, self.separator or "\t")] or [""]
            tag = row[0].lower()
            if self.names and not special and self._is_row(row):
                if self.unclosed:
                    raise InputError(
                        f"{self.source}, line {self.unclosed}: neither a row of numbers nor part "
                        "of a header; mend the line."
                    )
                return self.names
            self.cursor.take()
            if "_special***" in tag:
                special = "start" in tag
            elif tag == "x_value" and not special:
                self.names = [_unescaped(name) for name in row]
                return self.names
            elif tag and not special:
                self._keep(tag, row, line)
        return None

    def _keep(self, tag: str, row: list[str], line: str) -> None:
        self.unclosed = 0 if "end_of_header" in tag else self.unclosed or self.cursor.line - 1
        if tag == "decimal_separator":
            row = [row[0], "." if "." in line else ","]
        if tag == "x0":
            self.next_x.clear()
        self.tags[tag] = (self.cursor.line - 1, row)

    def _is_row(self, row: list[str]) -> bool:
        return any(row) and (not row[0] or cells.is_value(row[0]))

    def read_rows(self, names: list[str]) -> Segment:
        while len(names) > 1 and names[-1].lower() in ("", "comment"):
            names = names[:-1]
        channels = [i for i, name in enumerate(names) if name.lower() != "x_value"]
        self._check_count(len(channels))
        longest = max(reversed(channels), key=lambda i: self._number("samples", i) or 0)
        decimal = self._text("decimal_separator", 1) or None
        if decimal == self.separator:
            decimal = None
        dialect = Dialect(self.separator, len(names), longest + 1, decimal, free_tail=True)
        body = read_body(self.cursor.until(_NEXT_HEADER), dialect, self.source, self.options)
        streams: list[Stream] = []
        for index in channels:
            x_index = max(i for i in range(index) if i not in channels)
            stream = self._clocked(body.columns[x_index], index)
            column = self._named(body.columns[index], names[index], index)
            empty = bool(np.isnan(column.values).all())
            same = [other for other in streams if empty or _same_clock(other, stream)]
            if not same:
                streams.append(replace(stream, place=body.place, notes=stream.notes + body.notes))
            (same or streams[-1:])[0].columns.append(column)
        date, time = self._text("date", channels[0]), self._text("time", channels[0])
        return Segment(streams, cells.to_seconds(f"{date.replace('/', '-')} {time}"))

    def _check_count(self, count: int) -> None:
        stated = self._number("channels", 1)
        if not count or stated not in (None, count):
            raise InputError(
                f"{self.source}, line {self.cursor.line - 1}: {count} channel(s) are named, but "
                f"the header states {stated or 0:g}; mend the file, or export it again."
            )

    def _named(self, column: Column, name: str, index: int) -> Column:
        """A unit in square brackets was typed by the lab, so it wins over the default label."""
        label = _unescaped(self._text("y_unit_label", index))
        bare, unit = split_unit(name)
        if label and not name.endswith("]") and tidy_unit("", unit) != tidy_unit("", label):
            bare, unit = name, label
        return replace(column, name=bare, unit=unit, number=0)

    def _clocked(self, x: Column, index: int) -> Stream:
        """A stream that has a channel's clock, but not yet the channel."""
        if x.problem:
            raise InputError(f"{self.source}, {x.problem} in X_Value is not a number; mend it.")
        stream = Stream("lvm", [], leading=1)
        dimension = self._text("x_dimension", index)
        if dimension.lower() not in ("", "time"):
            stream.columns.append(replace(x, name="X_Value", number=0))
            stream.notes.append(f"x is {dimension}, so the samples have no time.")
        elif not np.isnan(x.values).all():
            stream.time = x.values
        elif (step := self._number("delta_x", index)) and step > 0:
            stream.rate = 1 / step
            with suppress(InvalidOperation):
                self._note_rounding(stream, step, self._text("delta_x", index))
            if (given := self.options.rate) and abs(given * step - 1) <= stream.rate_doubt:
                stream.rate, step = given, 1 / given
            stream.start = self.next_x.get(index, self._number("x0", index) or 0.0)
            self.next_x[index] = stream.start + len(x.values) * step
        return stream

    def _note_rounding(self, stream: Stream, step: float, text: str) -> None:
        """LabVIEW writes six decimals, so 1024 Hz becomes 0.000977 s, which is 1023.54 Hz."""
        last_digit = 10.0 ** int(Decimal(text.replace(",", ".")).as_tuple().exponent)
        if last_digit > 1.1e-6:
            return
        stream.rate_doubt = doubt = last_digit / 2 / step
        whole = math.isclose(1 / step, round(1 / step), rel_tol=1e-9)
        if doubt > (0.005 if whole else 2e-5) and not self.options.rate:
            why = (
                f"the header rounds the interval to {text} s, so it may be {doubt:.2%} off; "
                "give the exact rate with --rate"
            )
            stream.notes.append(Item("assumed", f"a rate of {1 / step:.6g} Hz", why=why))

    def _text(self, tag: str, index: int) -> str:
        return padded(self.tags.get(tag, (0, []))[1], index + 1)[index]

    def _number(self, tag: str, index: int) -> float | None:
        if not (text := self._text(tag, index)):
            return None
        number = cells.to_number(text, "," if "," in text else ".")
        if number is None or not math.isfinite(number):
            line, row = self.tags[tag]
            raise InputError(
                f"{self.source}, line {line}: {row[0]} is '{text}', which is not a number; mend it."
            )
        return number


def _same_clock(one: Stream, other: Stream) -> bool:
    if one.time is not None and other.time is not None:
        return np.array_equal(one.time, other.time, equal_nan=True)
    return one.time is other.time and (one.rate, one.start) == (other.rate, other.start)


def _unescaped(text: str) -> str:
    return re.sub(r"\\(09|0A|0D|2C|5C)", lambda match: chr(int(match[1], 16)), text)
