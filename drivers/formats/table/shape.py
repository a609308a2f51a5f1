"""Where a table starts among a file's first lines, and how its cells are separated."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import islice

from tiprig.drivers.errors import InputError
from tiprig.drivers.formats.size_caps import check_columns
from tiprig.drivers.formats.table import cells

_SAMPLE_ROWS = 40


class NoTable(InputError):
    def __init__(self, source: str) -> None:
        super().__init__(
            f"{source} holds no rows of numbers; check that it is the whole recording."
        )


@dataclass(frozen=True)
class Shape:
    separator: str
    count: int
    """Cells in a usual row, padding included."""
    used: int
    """Cells up to the last that holds anything."""
    numeric: tuple[int, ...]
    """The columns that mostly hold numbers."""
    share: float
    """Of the filled cells, those that are numbers."""

    @property
    def reach(self) -> int:
        """How many rows are worth a look, cell by cell."""
        return max(50, 20_000 // self.count)

    def is_row(self, line: str) -> bool:
        row = cells.split(line, self.separator)
        if cells.is_comment(line) or len(row) <= self.numeric[-1]:
            return False
        if self.separator == cells.BLANKS and len(row) != self.count:
            return False
        filled = [row[index] for index in self.numeric if not cells.is_missing(row[index])]
        if not filled:
            return all(row[index].strip().lower() == "nan" for index in self.numeric)
        return all(map(cells.is_value, filled))


def find_shape(lines: list[str], source: str, decimal: str | None) -> Shape:
    """Judged from the last of `lines`, which lie furthest from any title."""
    numbered = (t for t in reversed(lines) if re.search(r"\d", t) and not cells.is_comment(t))
    sample = list(islice(numbered, _SAMPLE_ROWS))
    for separator in "\t;|":
        shape = _shape(sample, separator, source)
        if shape and shape.count > 1:
            return shape
    commas_separate = decimal != "," or any('"' in line for line in sample)
    separators = [cells.BLANKS, ","] if commas_separate else [cells.BLANKS]
    shapes = [shape for mark in separators if (shape := _shape(sample, mark, source))]
    if not shapes:
        raise NoTable(source)
    shapes = [shape for shape in shapes if shape.count > 1] or shapes
    return max(shapes, key=lambda shape: (len(shape.numeric), shape.share, shape.separator == ","))


def _shape(sample: list[str], separator: str, source: str) -> Shape | None:
    rows = [cells.split(line, separator) for line in sample]
    if rows and min(map(len, rows[:3])) > 1:
        check_columns(source, min(map(len, rows[:3])))
    marks = [[cells.is_value(cell) for cell in row] for row in rows]
    weights: Counter[int] = Counter()
    for row in marks:
        weights[len(row)] += sum(row)
    if not weights.total():
        return None
    count = weights.most_common(1)[0][0]
    usual = [i for i, row in enumerate(marks) if len(row) == count and any(row)]
    numbers = [sum(marks[i][column] for i in usual) for column in range(count)]
    filled = [sum(not cells.is_missing(rows[i][c]) for i in usual) for c in range(count)]
    numeric = tuple(column for column in range(count) if 2 * numbers[column] > max(numbers))
    used = 1 + max(column for column in range(count) if filled[column])
    return Shape(separator, count, used, numeric, sum(numbers) / sum(filled))
