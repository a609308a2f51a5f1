"""Plain tables, as people and loggers save them."""

from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path

import numpy as np

from tiprig.drivers.account import Item
from tiprig.drivers.errors import InputError
from tiprig.drivers.formats.options import ReadOptions
from tiprig.drivers.formats.stream import SIMULATED_MARK, Routine, Stream, lines_item
from tiprig.drivers.formats.table import cells
from tiprig.drivers.formats.table.body import read_body
from tiprig.drivers.formats.table.header import PUTTY, Header, find_start, padded, refuse_misfit
from tiprig.drivers.formats.table.parts import Dialect
from tiprig.drivers.formats.table.shape import NoTable, Shape, find_shape
from tiprig.drivers.formats.table.text import NOISE, Block

HEAD_LINES = 1000


def read_table(
    blocks: Iterator[Block],
    source: str,
    options: ReadOptions,
    path: Path | None = None,
    log: bool = False,
) -> Stream:
    """`path` lets a long clean file be read in one go. `log` is as in `Stream`."""
    head = next(blocks, Block(1, b""))
    lines = list(islice(head.lines(), HEAD_LINES))
    try:
        shape = find_shape(lines, source, options.decimal)
        first, found = find_start(lines, shape, source)
        if found is None:
            if options.columns is None:
                refuse_misfit(lines, first, shape, source)
            _refuse_prose(lines, first, shape, source)
    except NoTable as error:
        if len(lines) < HEAD_LINES:
            raise
        raise InputError(
            f"{source} has no table of numbers in its first {HEAD_LINES:,} lines, which is the "
            "limit for a title; delete the lines above the table."
        ) from error
    header = found or Header([""] * shape.used, [""] * shape.used, (), first)
    above = {
        number: line
        for number, line in enumerate(lines[: header.start], 1)
        if line.strip(f' \t"{shape.separator}') and not cells.is_comment(line)
        if line not in header.lines
    }
    stale = any(map(shape.is_row, above.values()))
    noisy = any(NOISE in line for line in lines[:first])
    log = log or stale or noisy or any(PUTTY in line for line in above.values())
    why = "above the header" if found else "above the first row; no header was found"
    notes = lines_item(list(above), why, Item if stale or noisy or not found else Routine)
    rows = chain([head.after(header.start)], blocks)
    body = read_body(rows, _dialect(header, shape), source, options, path, log)
    for column, name, unit in zip(body.columns, header.names, header.units, strict=False):
        column.name, column.unit = name, column.unit or unit
        column.marker = name in header.coordinates
    info = {"simulated": True} if lines[0].startswith(SIMULATED_MARK) else {}
    stream = Stream(
        "table", body.columns, log=body.log, place=body.place, info=info, notes=notes + body.notes
    )
    _drop_margins(stream, padded(cells.split(lines[first], shape.separator), len(body.columns)))
    return stream


def _dialect(header: Header, shape: Shape) -> Dialect:
    width = max(len(header.names), shape.count)
    required = min(len(header.names), shape.count)
    if shape.used - 1 not in shape.numeric:  # rows may leave out a closing remark
        required = max(shape.numeric[-1] + 1, shape.used - 1)
    return Dialect(shape.separator, width, required, header=header.lines)


def _drop_margins(stream: Stream, first_row: list[str]) -> None:
    """A spreadsheet's blank columns. One that a dead sensor fills with `nan` is no margin."""
    columns = stream.columns
    for end in (-1, 0):
        while len(columns) > 1 and not columns[end].name and np.isnan(columns[end].values).all():
            if end == 0 and first_row[columns[end].number - 1]:
                break
            columns.pop(end)
    stream.leading = columns[0].number - 1


def _refuse_prose(lines: list[str], first: int, shape: Shape, source: str) -> None:
    """Any text has a number somewhere. A table with no header has them on most lines."""
    rest = [line for line in lines[first:] if line.strip() and not cells.is_comment(line)]
    del rest[shape.reach :]
    if (first and len(rest) < 2) or 2 * sum(map(shape.is_row, rest)) <= len(rest):
        raise NoTable(source)
