"""Plain tables, as people save them."""

from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path

from tiprig.drivers.formats.options import ReadOptions
from tiprig.drivers.formats.stream import SIMULATED_MARK, Stream
from tiprig.drivers.formats.table import cells
from tiprig.drivers.formats.table.body import read_body
from tiprig.drivers.formats.table.header import Header, find_header, refuse_misfit
from tiprig.drivers.formats.table.parts import Dialect
from tiprig.drivers.formats.table.shape import NoTable, Shape, find_shape
from tiprig.drivers.formats.table.text import Block

_HEAD_LINES = 1000


def read_table(
    blocks: Iterator[Block], source: str, options: ReadOptions, path: Path | None = None
) -> Stream:
    """`path` lets a long clean file be read in one go."""
    head = next(blocks, Block(1, b""))
    lines = list(islice(head.lines(), _HEAD_LINES))
    shape = find_shape(lines, source, options.decimal)
    first = next((index for index, line in enumerate(lines) if shape.is_row(line)), None)
    if first is None:
        raise NoTable(source)
    header = find_header(lines, first, shape)
    notes = []
    if header is None:
        if options.columns is None:
            refuse_misfit(lines, first, shape, source)
        _refuse_prose(lines, first, shape, source)
        if title := [
            i for i in range(first) if lines[i].strip() and not cells.is_comment(lines[i])
        ]:
            notes.append(f"no header was found, and all up to line {title[-1] + 1} is left out.")
        header = Header([""] * shape.used, [""] * shape.used, (), first)
    width = max(len(header.names), shape.count)
    required = min(len(header.names), shape.count)
    if shape.used - 1 not in shape.numeric:  # rows may leave out a closing remark
        required = max(shape.numeric[-1] + 1, shape.used - 1)
    dialect = Dialect(shape.separator, width, required, header=header.lines)
    body = read_body(chain([head.after(header.start)], blocks), dialect, source, options, path)
    for column, name, unit in zip(body.columns, header.names, header.units, strict=False):
        column.name, column.unit = name, column.unit or unit
        column.marker = name in header.coordinates
    info = {"simulated": True} if lines[0].startswith(SIMULATED_MARK) else {}
    return Stream("table", body.columns, place=body.place, info=info, notes=notes + body.notes)


def _refuse_prose(lines: list[str], first: int, shape: Shape, source: str) -> None:
    """Any text has a number somewhere. A table with no header has them on most lines."""
    rest = [line for line in lines[first:] if line.strip() and not cells.is_comment(line)]
    if (first and len(rest) < 2) or 2 * sum(map(shape.is_row, rest[:50])) <= len(rest[:50]):
        raise NoTable(source)
