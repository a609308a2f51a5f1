"""The rows of a text table to columns, in memory proportional to the numbers kept."""

import re
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from tiprig.drivers.errors import InputError
from tiprig.drivers.formats.options import ReadOptions
from tiprig.drivers.formats.size_caps import check_columns
from tiprig.drivers.formats.stream import Column
from tiprig.drivers.formats.table import cells
from tiprig.drivers.formats.table.parts import Cells, Dialect, Part, parse, parse_file
from tiprig.drivers.formats.table.text import Block
from tiprig.drivers.recording import Floats

MAX_LABELS = 1000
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

    def __call__(self, row: int) -> str:
        return f"line {self.number(row)}"


@dataclass
class Body:
    columns: list[Column]
    """Still without names."""
    place: Lines
    notes: list[str]


def read_body(
    blocks: Iterable[Block],
    dialect: Dialect,
    source: str,
    options: ReadOptions,
    path: Path | None = None,
) -> Body:
    """`path` names a long file whose every line from the first block on is a row."""
    check_columns(source, dialect.width)
    if options.decimal:
        dialect = replace(dialect, decimal=options.decimal, decimal_stated=True)
    notes: list[str] = []
    lines = Lines()
    gatherers = [_Gatherer() for _ in range(dialect.width)]
    bad: list[tuple[int, int]] = []
    for part in _parse_all(_without_cut_line(blocks, dialect, notes), dialect, source, path):
        bad += part.bad
        if len(bad) > _FOOTER_LINES and not options.skip_bad_lines:
            raise _bad_line(bad[0], dialect, source)
        if part.headers:
            notes.append(f"the header is repeated on line {part.headers[0]}.")
        if len(part.lines):
            for gatherer, column in zip(gatherers, part.columns, strict=True):
                gatherer.add(column, part.lines)
            lines.add(part.lines)
    rows = len(lines)
    while bad and bad[-1][0] == lines.number(rows - 1) and bad[-1][1] < dialect.required:
        notes.append(f"line {bad.pop()[0]}, at the end, is not a whole row and is left out.")
        rows -= 1
    if bad and not options.skip_bad_lines:
        raise _bad_line(bad[0], dialect, source)
    if bad:
        notes.append(f"{len(bad)} bad line(s) read as missing values, first line {bad[0][0]}.")
    return Body([gatherer.column(rows) for gatherer in gatherers], lines, notes)


def _bad_line(bad: tuple[int, int], dialect: Dialect, source: str) -> InputError:
    line, count = bad
    expected = dialect.required if count < dialect.required else dialect.width
    return InputError(
        f"{source}, line {line}: {count} cell(s) where the table has {expected} columns; "
        "mend the line, or give --skip-bad-lines."
    )


def _parse_all(
    blocks: Iterable[Block], dialect: Dialect, source: str, path: Path | None
) -> Iterator[Part]:
    for block in blocks:
        if dialect.decimal is None:
            mark = cells.find_decimal(_marked_lines(block, dialect), dialect.separator, source)
            dialect = replace(dialect, decimal=mark)
        settled = dialect.decimal is not None or dialect.separator != ";"
        if path and settled and (whole := parse_file(path, block.line, dialect)):
            yield whole
            return
        path = None
        yield parse(block, dialect)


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
    blocks: Iterable[Block], dialect: Dialect, notes: list[str]
) -> Iterator[Block]:
    """A last line with no line end may have lost cells, or digits of its last number."""
    for block in blocks:
        if block.data and not block.data.endswith(b"\n"):
            *before, last = (line.decode() for line in block.data.rsplit(b"\n", 51)[-51:])
            number = block.line + block.data.count(b"\n")
            cut = _is_cut(last, before, dialect)
            if cut:
                notes.append(f"line {number}, the last, is cut short and is left out.")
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


@dataclass
class _Gatherer:
    """One column, block by block. Whether it is text is known only at the end."""

    pieces: list[Floats] = field(default_factory=list)
    rows: int = 0
    clocks: int = 0
    words: int = 0
    codes: dict[str, int] = field(default_factory=dict)
    coded: list[tuple[NDArray[np.intp], NDArray[np.intp]]] = field(default_factory=list)
    first_word: str = ""
    first_clock: str = ""

    def add(self, part: Cells, lines: Sequence[int]) -> None:
        if part.words and not self.words:
            self.first_word = f"line {lines[part.word_rows[0]]}: '{part.words[0][:40]}'"
        if len(part.clock_rows) and not self.clocks:
            self.first_clock = f"line {lines[part.clock_rows[0]]}: a clock time"
        if part.words and len(self.codes) <= MAX_LABELS:
            codes = [self.codes.setdefault(word, len(self.codes)) for word in part.words]
            self.coded.append((part.word_rows + self.rows, np.array(codes)))
        self.pieces.append(part.values)
        self.rows += len(part.values)
        self.words += len(part.words)
        self.clocks += len(part.clock_rows)

    def column(self, rows: int) -> Column:
        whole = self.pieces[0] if len(self.pieces) == 1 else np.concatenate([[], *self.pieces])
        self.pieces.clear()
        values = whole[:rows]
        finite = np.isfinite(values)
        numbers = int(np.count_nonzero(finite))
        if numbers < rows:
            values[~finite] = np.nan
        if self.words > numbers:
            return Column("", "", values, self._label(values), problem=self.first_word)
        clock = self.clocks == numbers > 0
        problem = self.first_word or ("" if clock else self.first_clock)
        return Column("", "s" if clock else "", values, clock=clock, problem=problem)

    def _label(self, values: Floats) -> list[str]:
        """Turns `values` into codes, the numbers among the words too."""
        for row in np.flatnonzero(~np.isnan(values)):
            values[row] = self.codes.setdefault(f"{values[row]:.15g}", len(self.codes))
        for rows, codes in self.coded:
            values[rows] = codes
        return list(self.codes) if len(self.codes) <= MAX_LABELS else []
