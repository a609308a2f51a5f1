"""The rows of a text table to columns, in memory proportional to the numbers kept."""

import re
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from tiprig.drivers.account import Item
from tiprig.drivers.errors import InputError
from tiprig.drivers.formats.options import ReadOptions
from tiprig.drivers.formats.size_caps import check_columns
from tiprig.drivers.formats.stream import Column, Note, Routine, is_rare, lines_item
from tiprig.drivers.formats.table import cells
from tiprig.drivers.formats.table.gather import Gatherer
from tiprig.drivers.formats.table.parts import (
    COMMENT,
    HEADER,
    MESSAGE,
    Dialect,
    Part,
    parse,
    parse_file,
)
from tiprig.drivers.formats.table.text import Block

_FOOTER_LINES = 3


class Lines:
    """The line of the file that each row came from."""

    def __init__(self) -> None:
        self._starts = [0]
        self._numbers: list[Sequence[int]] = []

    def __len__(self) -> int:
        return self._starts[-1]

    def add(self, numbers: Sequence[int]) -> None:
        self._numbers.append(numbers)
        self._starts.append(len(self) + len(numbers))

    def number(self, row: int) -> int:
        part = bisect_right(self._starts, row) - 1
        return int(self._numbers[part][row - self._starts[part]])

    def numbers(self) -> NDArray[np.intp]:
        return np.concatenate([np.empty(0, np.intp), *map(np.asarray, self._numbers)])

    def __call__(self, row: int) -> str:
        return f"line {self.number(row)}"


@dataclass
class Body:
    columns: list[Column]
    """Still without names."""
    place: Lines
    notes: list[Note]
    log: bool


def read_body(
    blocks: Iterable[Block],
    dialect: Dialect,
    source: str,
    options: ReadOptions,
    path: Path | None = None,
    log: bool = False,
) -> Body:
    """`path` names a long file whose every line from the first block on is a row.

    `log` is as in `Stream`. Noise, a message or a second header among the rows shows it too.
    """
    check_columns(source, dialect.width)
    if options.decimal:
        dialect = replace(dialect, decimal=options.decimal, decimal_stated=True)
    notes: list[Note] = []
    lines = Lines()
    gatherers = [Gatherer() for _ in range(dialect.width)]
    bad: list[tuple[int, int]] = []
    remarks: list[int] = []
    passed: dict[str, list[int]] = {}
    whole = _without_cut_line(blocks, dialect, notes)
    for part in _parse_all(whole, dialect, source, path, notes):
        bad += part.bad
        remarks += part.remarks
        log |= part.noisy or bool(part.passed.keys() & {MESSAGE, HEADER})
        for kind, numbers in part.passed.items():
            passed.setdefault(kind, []).extend(numbers)
        if len(part.lines):
            for gatherer, piece in zip(gatherers, part.columns, strict=True):
                gatherer.add(piece, part.lines)
            lines.add(part.lines)
    rows = len(lines)
    footer: list[int] = []
    while bad and bad[-1][0] == lines.number(rows - 1) and bad[-1][1] < dialect.required:
        if len(footer) == _FOOTER_LINES:
            break
        footer.insert(0, bad.pop()[0])
        rows -= 1
    if bad and not (options.skip_bad_lines or (log and is_rare(len(bad), rows))):
        raise _bad_line(bad[0], dialect, source)
    if bad:
        why = f"garbled, or too short or too long; first at line {bad[0][0]}"
        notes.append(Item("changed", "lines to missing values", len(bad), why))
    notes += lines_item(footer, "at the end, and not a whole row")
    for kind, numbers in passed.items():
        notes += lines_item(numbers, kind, Routine if kind == COMMENT else Item)
    if remarks:
        why = f"after a row's last column; first at line {remarks[0]}"
        notes.append(Routine("left out", "remarks", len(remarks), why))
    columns = [gatherer.column(rows) for gatherer in gatherers]
    for number, (column, gatherer) in enumerate(zip(columns, gatherers, strict=True), 1):
        column.number = number
        notes += _thousands(gatherer.grouped, number, source)
    return Body(columns, lines, notes, log)


def _thousands(proofs: list[str], column: int, source: str) -> list[Note]:
    """`proofs` has a cell or "" for each block. A column keeps one convention throughout."""
    if not (proof := max(proofs, default="")):
        return []
    if not all(proofs):
        raise InputError(
            f"{source}: '{proof}' in column {column} has thousands marks, but other rows leave "
            "that in doubt; name the decimal mark with --decimal comma or --decimal point."
        )
    what = f"that '{proof[-4]}' is a thousands mark in all of column {column}"
    return [Item("assumed", what, why=f"it holds '{proof}'")]


def _bad_line(bad: tuple[int, int], dialect: Dialect, source: str) -> InputError:
    line, count = bad
    expected = dialect.required if count < dialect.required else dialect.width
    cause = f"{count} cell(s) where the table has {expected} columns"
    if dialect.required <= count <= dialect.width:
        cause = "bytes that are not text"
    return InputError(f"{source}, line {line}: {cause}; mend the line, or give --skip-bad-lines.")


def _parse_all(
    blocks: Iterable[Block], dialect: Dialect, source: str, path: Path | None, notes: list[Note]
) -> Iterator[Part]:
    for block in blocks:
        if dialect.decimal is None:
            marked = _marked_lines(block, dialect)
            mark, doubtful = cells.find_decimal(marked, dialect.separator, source)
            dialect = replace(dialect, decimal=mark)
            if doubtful and (dialect.separator != "," or dialect.width == 1):
                notes.append(_assumed_decimal(doubtful))
        settled = dialect.decimal is not None or dialect.separator != ";"
        if path and settled and (whole := parse_file(path, block.line, dialect)):
            yield whole
            return
        path = None
        yield parse(block, dialect)


def _assumed_decimal(cell: str) -> Item:
    mark, other = ("point", "comma") if "." in cell else ("comma", "point")
    what = f"that '{cell}' is {float(cell.replace(',', '.')):g}, with a decimal {mark}"
    return Item("assumed", what, why=f"if it is {re.sub('[.,]', '', cell)}, give --decimal {other}")


def _marked_lines(block: Block, dialect: Dialect) -> Iterator[tuple[int, str]]:
    """The first lines that may show a decimal mark."""
    marks = "." if dialect.separator == "," and b'"' not in block.data else ".,"
    if not any(mark.encode() in block.data for mark in marks):
        return iter(())
    pattern = re.compile(rf"[{marks}]\d")
    lines = enumerate(block.lines(), block.line)
    marked = ((n, line) for n, line in lines if pattern.search(line) and not cells.is_comment(line))
    return islice(marked, 2000)


def _without_cut_line(
    blocks: Iterable[Block], dialect: Dialect, notes: list[Note]
) -> Iterator[Block]:
    """A last line with no line end may have lost cells, or digits of its last number."""
    for block in blocks:
        if block.data and not block.data.endswith(b"\n"):
            *before, last = (line.decode() for line in block.data.rsplit(b"\n", 51)[-51:])
            number = block.line + block.data.count(b"\n")
            cut = _is_cut(last, before, dialect)
            if cut:
                notes += lines_item([number], "the last, which is cut short")
            elif cut is None:
                notes.append(f"line {number}, the last, has no line end and may be cut short.")
            end = block.data.rfind(b"\n") + 1
            block = Block(block.line, block.data[:end] if cut else block.data + b"\n")
        if block.data:
            yield block


def _is_cut(line: str, before: list[str], dialect: Dialect) -> bool | None:
    """None where the last number is oddly short, but the column has no fixed form."""
    row = cells.split(line, dialect.separator)
    earlier = [cells.split(text, dialect.separator) for text in before if text.strip()]
    if not earlier or cells.is_comment(line) or not "".join(row).strip():
        return False
    if len(row) < min(dialect.width, *map(len, earlier)):
        return True
    above = [other[len(row) - 1].strip() for other in earlier if len(other) >= len(row)]
    if not above or not all(map(cells.is_value, above)):
        return False
    last = row[-1].strip()
    if not cells.is_value(last):
        return re.fullmatch(r"[-+\d.,:eE]*", last) is not None
    decimals = {_decimals(cell) for cell in above}
    fewer = _decimals(last) < min(decimals)
    if fewer and len(above) >= 5 and len(decimals) == 1:
        return True
    if last[-1] in ".," and not any(cell[-1] in ".," for cell in above):
        return True
    return None if fewer or len(last) < min(map(len, above)) else False


def _decimals(cell: str) -> int:
    parts = re.split("[.,]", cell)
    return len(parts[-1]) if len(parts) > 1 else 0
