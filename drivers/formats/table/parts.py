"""Rows to numbers: by pandas alone where they are clean, and line by line where they are not."""

import io
from collections.abc import Sequence
from csv import QUOTE_NONE
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tiprig.drivers.formats.channels.names import declares
from tiprig.drivers.formats.table import cells
from tiprig.drivers.formats.table.text import NOISE, Block, is_plain_text
from tiprig.drivers.recording import Floats

COMMENT, HEADER, MESSAGE = "a comment", "the header again", "text among the rows"
_JOIN = "\x1f"
_ROUNDS_DIGITS = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
_EXACT = {"float_precision": "round_trip"} if _ROUNDS_DIGITS else {}


@dataclass(frozen=True)
class Dialect:
    separator: str
    width: int
    required: int
    """The fewest cells that a whole row has."""
    decimal: str | None = None
    decimal_stated: bool = False
    header: tuple[str, ...] = ()
    """Lines that a logger may print again among the rows."""
    free_tail: bool = False
    """Whether even numbers past `width` are a remark. Words there always are."""


@dataclass
class Cells:
    """One column of a block."""

    values: Floats
    word_rows: NDArray[np.intp] = field(default_factory=lambda: np.empty(0, np.intp))
    words: list[str] = field(default_factory=list)
    clock_rows: NDArray[np.intp] = field(default_factory=lambda: np.empty(0, np.intp))
    grouped: str = ""
    """The cell that showed a thousands mark, where --decimal did not say so."""


@dataclass
class Part:
    columns: list[Cells]
    lines: Sequence[int]
    """The line number of each row."""
    bad: list[tuple[int, int]] = field(default_factory=list)
    """The line and cell count of each row that is too short or too long. Its values are NaN."""
    passed: dict[str, list[int]] = field(default_factory=dict)
    """The lines that are no rows, by what they are."""
    remarks: list[int] = field(default_factory=list)
    """The lines with text after their last column."""
    noisy: bool = False


def parse(block: Block, dialect: Dialect) -> Part:
    return _parse_clean(io.BytesIO(block.data), block.line, dialect) or _parse_by_line(
        block, dialect
    )


def parse_file(path: Path, line: int, dialect: Dialect) -> Part | None:
    """A clean file from `line` on, or None. Given a path, pandas reads on every core."""
    if not is_plain_text(path):
        return None
    return _parse_clean(path.resolve(), line, dialect, skiprows=line - 1, compression=None)


def _parse_clean(rows: Any, line: int, dialect: Dialect, **how: Any) -> Part | None:
    """None unless every line is a whole row of numbers."""
    separator = r"\s+" if dialect.separator == cells.BLANKS else dialect.separator
    try:
        columns = _read(rows, separator, dialect, dtype=float, **how)
    except (ValueError, TypeError, OverflowError):
        return None
    if (
        len(columns) < dialect.required
        or np.isnan(columns[dialect.required - 1]).any()  # pandas pads a short row with NaN
        or not all(np.isnan(extra).all() for extra in columns[dialect.width :])
    ):
        return None
    count = len(columns[0])
    columns += [np.full(count, np.nan) for _ in range(dialect.width - len(columns))]
    return Part(list(map(Cells, columns[: dialect.width])), range(line, line + count))


def _parse_by_line(block: Block, dialect: Dialect) -> Part:
    rows, lines, part = [], [], Part([], [], noisy=NOISE.encode() in block.data)
    padding = f' \t"\ufeff\xa0{dialect.separator}'
    for number, line in enumerate(block.lines(), block.line):
        if not line.strip(padding):
            continue
        row = cells.split(line.replace(_JOIN, "?"), dialect.separator)
        if kind := _not_a_row(line, row, dialect):
            part.passed.setdefault(kind, []).append(number)
            continue
        spills = not dialect.free_tail and any(map(cells.is_value, row[dialect.width :]))
        if spills or len(row) < dialect.required or NOISE in line:
            part.bad.append((number, len(row)))
            row = [""]
        if "".join(row[dialect.width :]).strip():
            part.remarks.append(number)
        del row[dialect.width :]
        rows.append(_JOIN.join(row) + _JOIN * (dialect.width - len(row) + 1))
        lines.append(number)
    if not rows:
        return part
    columns = _read(io.BytesIO("\n".join(rows).encode()), _JOIN, dialect, low_memory=False)[:-1]
    numbers: Any = np.array(lines)
    return replace(part, columns=[_convert(column, dialect) for column in columns], lines=numbers)


def _not_a_row(line: str, row: list[str], dialect: Dialect) -> str:
    if cells.is_comment(line):
        return COMMENT
    if line[0].isdigit() or line[0] == "-":
        return ""
    if line.lstrip("\ufeff").rpartition(NOISE)[2] in dialect.header:
        return HEADER
    if dialect.required <= len(row) <= dialect.width:
        # Other names would give the rows below another meaning, so they must not pass.
        words = (
            len(row) > 1 and all(map(cells.is_word, reversed(row))) and not any(map(declares, row))
        )
    else:
        words = 2 * sum(map(cells.is_word, row)) > len(row)
    return MESSAGE if words else ""


def _read(rows: Any, separator: str, dialect: Dialect, **how: Any) -> list[NDArray[Any]]:
    frame = pd.read_csv(
        rows,
        sep=separator,
        decimal=dialect.decimal or ".",
        header=None,
        quoting=QUOTE_NONE,
        skip_blank_lines=False,
        **_EXACT,
        **how,
    )
    return [_writable(column.to_numpy()) for _, column in frame.items()]


def _writable(values: NDArray[Any]) -> NDArray[Any]:
    """pandas lends its arrays read-only; the frame is gone, so a copy would be waste."""
    try:
        values.flags.writeable = True
    except ValueError:
        return values.copy()
    return values


def _convert(column: NDArray[Any], dialect: Dialect) -> Cells:
    if column.dtype.kind in "fiub":
        return Cells(column.astype(float, copy=False))
    codes, distinct = pd.factorize(column)
    texts = [*(str(cell).strip() for cell in distinct), ""]  # code -1 is an empty cell
    decimal, stated = dialect.decimal or ".", dialect.decimal_stated
    proof, mark = ("", "") if stated else cells.shows_thousands(texts)
    if proof:
        decimal, stated = ".,".replace(mark, ""), True
    numbers = [cells.to_number(text, decimal, stated) for text in texts]
    clocks = [
        None if n is not None else cells.to_seconds(t) for t, n in zip(texts, numbers, strict=True)
    ]
    is_clock = np.array([seconds is not None for seconds in clocks])
    is_word = np.array([number is None for number in numbers]) & ~is_clock
    values = np.where(is_clock, np.array(clocks, float), np.array(numbers, float))
    word_rows = np.flatnonzero(is_word[codes])
    words = [texts[code] for code in codes[word_rows]]
    return Cells(values[codes], word_rows, words, np.flatnonzero(is_clock[codes]), proof)
