"""The names and units that stand above a table's rows."""

import re
from dataclasses import dataclass
from itertools import accumulate, islice, pairwise

from tiprig.drivers.errors import InputError
from tiprig.drivers.formats.channels.names import declares, split_unit
from tiprig.drivers.formats.table import cells
from tiprig.drivers.formats.table.shape import NoTable, Shape
from tiprig.drivers.formats.table.text import NOISE
from tiprig.drivers.units import usual_unit

PUTTY = "=~= PuTTY log "
"""In the banner above each of its sessions."""
_REACH = 5
"""How many lines may lie between the header and the first good row."""
_MOST_BREAKS = 20


@dataclass(frozen=True)
class Header:
    names: list[str]
    units: list[str]
    lines: tuple[str, ...]
    start: int
    """The index of the line after which all are rows."""
    coordinates: frozenset[str] = frozenset()
    """Names that were a bare x, y or z under a group's name."""


def find_start(lines: list[str], shape: Shape, source: str) -> tuple[int, Header | None]:
    """The index of the table's first good row, and its header.

    Numbers may stand above the header: in a title, or rows that a logger sent before its reset.
    """
    rows = (index for index, line in enumerate(lines) if shape.is_row(line))
    if (first := next(rows, None)) is None:
        raise NoTable(source)
    header = _find_header(lines, first, shape)
    if header and any(map(declares, header.names)):
        return first, header
    indices = [first, *islice(rows, _REACH if header else shape.reach)]
    breaks = [(n, b) for n, (a, b) in enumerate(pairwise(indices), 1) if b > a + 1]
    for above, start in breaks[:_MOST_BREAKS]:
        top = indices[above - 1] + 1
        later = _find_header([""] * top + lines[top:start], start, shape)
        if later is None or (header and later.names == header.names):
            continue
        plausible = not header and shape.separator != cells.BLANKS and shape.used > 1
        if any(map(declares, later.names)) or (plausible and 2 * above <= len(indices)):
            return start, later
    return first, header


def _find_header(lines: list[str], first: int, shape: Shape) -> Header | None:
    """`first` is the index of the first good row."""
    above = [i for i in reversed(range(first)) if lines[i].strip(f' \t"{shape.separator}')]
    plain = [i for i in above if not cells.is_comment(lines[i]) and PUTTY not in lines[i]]
    start = first
    for position, index in enumerate(plain[:_REACH]):
        row = _cells(lines[index], shape)
        if _names_columns(row, shape):
            upper = plain[position + 1 : position + 3]
            return _assemble([lines[i] for i in (index, *upper)], shape, start)
        if any(map(cells.is_value, row)):
            start = index
    for index in (i for i in above[:_REACH] if PUTTY not in lines[i]):
        row = _cells(lines[index].lstrip(" #/%"), shape)
        if _names_columns(row, shape) and (shape.separator != " " or any(map(declares, row))):
            return _assemble([lines[index].lstrip(" #/%")], shape, first)
    return None


def refuse_misfit(lines: list[str], first: int, shape: Shape, source: str) -> None:
    """A line that is plainly a header, but not of these rows, must not pass as a title."""
    for index in range(first - 1, max(-1, first - 1 - _REACH), -1):
        row = trimmed(_cells(lines[index], shape))
        if 2 * sum(map(declares, row)) >= len(row) > 0 and not any(map(cells.is_value, row)):
            hint = "" if shape.separator != "," else " (--decimal comma, if numbers have one)"
            raise InputError(
                f"{source}, line {index + 1}: the header names {len(row)} column(s), but line "
                f"{first + 1} has {shape.used}; mend it, or name the columns with --columns{hint}."
            )


def spread(groups: list[str], width: int) -> list[str]:
    """A group's name stands over its first column only."""
    return list(accumulate(padded(groups, width), lambda last, own: str(own or last)))


def padded(row: list[str], width: int) -> list[str]:
    return [cell.strip() for cell in row[:width]] + [""] * (width - len(row))


def _cells(line: str, shape: Shape) -> list[str]:
    line = line.rpartition(NOISE)[2]
    if shape.separator != cells.BLANKS or '"' in line:
        return [cell.strip() for cell in cells.split(line, shape.separator)]
    words = re.findall(r"[^\s\[(]+ *(?:\[[^\]]*\]|\([^)]*\))|\S+", line)
    if len(words) == shape.count + 1 and words[0].endswith(":"):  # `Data:  y  x`
        return words[1:]
    for other in (line.split(), re.split(r"\s{2,}|\t", line.strip()), line.split(",")):
        if len(words) != shape.count == len(other):
            return other
    return words


def trimmed(row: list[str]) -> list[str]:
    return row[: max((i + 1 for i, cell in enumerate(row) if cell), default=0)]


def _names_columns(row: list[str], shape: Shape) -> bool:
    if any(map(cells.is_value, row)) and not (declares(row[0]) and shape.numeric[0] == 0):
        return False
    if len(row) < shape.used or all(map(cells.is_missing, row)):
        return False
    if extra := trimmed(row)[shape.count :]:  # a last column for remarks, which rows leave out
        return shape.separator != cells.BLANKS and len(extra) == 1 and not declares(extra[0])
    return bool(row[shape.used - 1]) or 2 * sum(map(bool, row)) > shape.used or _is_units(row)


def _is_units(row: list[str]) -> bool:
    filled = [cell for cell in row if not cells.is_missing(cell)]
    known = sum(bool(usual_unit(cell)) or not split_unit(cell)[0] for cell in filled)
    return 2 * known >= len(filled) > 0


def _assemble(upward: list[str], shape: Shape, start: int) -> Header:
    """From the lowest header line and those above it: units, names, groups."""
    rows = [_cells(line, shape) for line in upward]
    unit_row: list[str] = []
    if len(rows) > 1 and _is_units(rows[0]) and _names_columns(rows[1], shape):
        unit_row = rows.pop(0)
    width = max(shape.used, len(trimmed(rows[0])))
    pairs = [split_unit(cell) for cell in padded(rows[0], width)]
    names = [name for name, _ in pairs]
    below = ["" if cells.is_missing(u) else u.strip("[]() ") for u in padded(unit_row, width)]
    units = [own or unit for (_, own), unit in zip(pairs, below, strict=True)]
    lines = tuple(upward[: 1 + bool(unit_row)])
    named = [name.lower() for name in names if name]
    repeated = len(set(named)) < len(named) or {"x", "y", "z"} <= set(named)
    if not repeated or len(rows) < 2 or not any(rows[1][1:]) or len(rows[1]) > shape.count:
        return Header(names, units, lines, start)
    groups = [split_unit(group) for group in spread(rows[1], width)]
    coordinates = set()
    for index, (group, unit) in enumerate(groups):
        name = names[index].lower() if len(names[index]) == 1 else names[index]
        if group and name and (len(name) == 1 or named.count(name.lower()) > 1):
            names[index], units[index] = f"{group}_{name}", units[index] or unit
            if name in ("x", "y", "z"):
                coordinates.add(names[index])
    return Header(names, units, lines, start, frozenset(coordinates))
