"""HBM catman's ASCII export: rows of names, units and settings, then a column for each channel."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain, islice

import numpy as np

from tiprig.drivers.errors import InputError
from tiprig.drivers.formats.channels.names import key
from tiprig.drivers.formats.options import ReadOptions
from tiprig.drivers.formats.stream import Column, Stream
from tiprig.drivers.formats.table import cells
from tiprig.drivers.formats.table.body import Body, read_body
from tiprig.drivers.formats.table.header import padded
from tiprig.drivers.formats.table.parts import Dialect
from tiprig.drivers.formats.table.reader import HEAD_LINES
from tiprig.drivers.formats.table.text import Block
from tiprig.drivers.formats.timebase.rates import unrounded
from tiprig.drivers.units import parse_quantity, si_factor, usual_unit

_FACT = re.compile(r'"?(CHANNELS|SEPARATOR|MAXLINES):\s*(\d+)', re.IGNORECASE)
_TIME_NAMES = ("time", "zeit", "temps", "tiempo", "tempo")


def recognises(head: str) -> bool:
    return "HBM_CATMAN_DATAFILE" in head[:2000].upper()


def read_catman(blocks: Iterator[Block], source: str, options: ReadOptions) -> list[Stream]:
    """A stream for each sample rate."""
    head = next(blocks)
    lines = list(islice(head.lines(), HEAD_LINES))
    below = max((index + 1 for index, line in enumerate(lines) if _FACT.match(line)), default=0)
    filled = [index for index in range(below, len(lines)) if lines[index].strip(' \t;,"')]
    if not below or len(filled) < 3:
        raise InputError(f"{source} is a catman export whose header is cut short; export it again.")
    separator = next((mark for mark in "\t;," if mark in lines[filled[1]]), "\t")
    rows = {index: cells.split(lines[index], separator) for index in filled}
    numeric = [index for index in filled[2:] if _is_row(rows[index])]
    # Settings can be bare numbers too, but a blank line ends them.
    start = next((i for i in numeric if i - 1 not in rows), numeric[0] if numeric else len(lines))
    width = max(index + 1 for index, name in enumerate(rows[filled[0]]) if name.strip())
    names, units, *settings = (padded(rows[index], width) for index in filled if index < start)
    dialect = Dialect(separator, width, required=1)
    body = read_body(chain([head.after(start)], blocks), dialect, source, options)
    by_step: dict[float | None, list[Column]] = {}
    for index, column in enumerate(body.columns):
        column.name, column.alias = re.sub(r"\s*CH=\d+$", "", names[index]), names[index]
        column.unit = units[index]
        by_step.setdefault(_step([row[index] for row in settings]), []).append(column)
    if len(by_step) == 2 and None in by_step:  # computed channels state no step
        by_step = {max(filter(None, by_step)): body.columns}
    return [_stream(columns, step, body, len(by_step) > 1) for step, columns in by_step.items()]


def _is_row(row: list[str]) -> bool:
    filled = [cell for cell in row if not cells.is_missing(cell)]
    return bool(filled) and all(cells.is_value(cell) and ":" not in cell for cell in filled)


def _step(settings: list[str]) -> float | None:
    for setting in settings:
        if match := re.fullmatch(r"dt\s*=\s*(.+)", setting, re.IGNORECASE):
            with suppress(InputError):
                return max(0.0, parse_quantity(match[1], "time")) or None
    return None


def _stream(columns: list[Column], step: float | None, body: Body, named: bool) -> Stream:
    """A slower channel ends sooner, and its column is blank from there on."""
    present = np.flatnonzero(np.any([np.isfinite(column.values) for column in columns], axis=0))
    length = present[-1] + 1 if len(present) else 0
    columns = [replace(column, values=column.values[:length]) for column in columns]
    rate = 1 / step if step else None
    for column in columns:
        unit = usual_unit(column.unit, "time")
        if unit and key(column.name).startswith(_TIME_NAMES):
            seconds = column.values * si_factor(unit, "time")
            column.name, column.unit = "time", "s"
            column.values = unrounded(seconds, np.arange(length, dtype=float), rate)
            break
    name = (f"{rate:g} Hz" if rate else "no rate") if named else ""
    return Stream("catman", columns, name, rate=rate, place=body.place, notes=list(body.notes))
