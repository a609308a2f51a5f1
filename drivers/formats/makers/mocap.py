"""Marker tables with a header of several rows: TRC, and OptiTrack Motive's CSV."""

import re
from collections.abc import Iterator

from tiprig.drivers.errors import InputError
from tiprig.drivers.formats.channels.names import key
from tiprig.drivers.formats.options import ReadOptions
from tiprig.drivers.formats.stream import Routine, Stream
from tiprig.drivers.formats.table import cells
from tiprig.drivers.formats.table.body import read_body
from tiprig.drivers.formats.table.cursor import Cursor
from tiprig.drivers.formats.table.header import padded, spread, trimmed
from tiprig.drivers.formats.table.parts import Dialect
from tiprig.drivers.formats.table.text import Block
from tiprig.drivers.formats.timebase.rates import unrounded
from tiprig.drivers.recording import axes

_START = re.compile(r'^[ "]*(PathFileType|Format Version)"? *?([\t,;]| (?= *\d))', re.I | re.M)
_FRAME = re.compile(r'^[ "]*Frame#?"? *?([\t,;]| (?= *"?Time)) *"?Time', re.I | re.M)

Rows = list[list[str]]


def recognises(head: str) -> bool:
    return bool(_START.search(head[:2000]) and _FRAME.search(head))


def read_mocap(blocks: Iterator[Block], head: str, source: str, options: ReadOptions) -> Stream:
    frame = _FRAME.search(head)
    assert frame is not None
    separator, cursor = frame[1], Cursor(blocks)
    rows: Rows = []
    while (line := cursor.peek()) is not None:
        row = [cell.strip() for cell in cells.split(line, separator)]
        if len(row) > 1 and any(key(r[0]) == "frame" for r in rows) and cells.is_value(row[0]):
            break
        cursor.take()
        if any(row) and not cells.is_comment(line) and (rows or _START.match(line)):
            rows.append(row)
    at = next((index for index, row in enumerate(rows) if key(row[0]) == "frame"), 0)
    if at < 2:
        raise InputError(f"{source}: the header of its markers is incomplete; export it again.")
    trc = key(rows[0][0]) == "pathfiletype"
    facts, described = _trc(rows, at) if trc else _motive(rows, at)
    dialect = Dialect(separator, 2 + len(described), required=2)
    body = read_body(cursor.rest(), dialect, source, options)
    frames, time, *columns = body.columns
    problem = frames.problem or time.problem
    if problem and (not options.skip_bad_lines or time.labels is not None):
        raise InputError(
            f"{source}, {problem} is no frame number or time; mend it, or give --skip-bad-lines."
        )
    stream = Stream("trc" if trc else "motive", [], leading=2, place=body.place, notes=body.notes)
    for column, (name, unit, marker) in zip(columns, described, strict=True):
        column.name, column.unit, column.marker = name, unit, marker
        stream.columns.append(column)
    _drop_timecode(stream)
    rate = _number(facts.get("datarate") or facts.get("exportframerate", ""))
    stream.time = unrounded(time.values, frames.values, rate)
    stated = _number(facts.get("numframes") or facts.get("totalexportedframes", ""))
    if stated and stated > len(stream):
        stream.notes.append(f"the header states {stated:.0f} frames, but {len(stream)} follow.")
    return stream


def _number(text: str) -> float | None:
    number = cells.to_number(text.replace(",", "."), ".")
    return number if number and number > 0 else None


def _trc(rows: Rows, at: int) -> tuple[dict[str, str], list[tuple[str, str, bool]]]:
    keys, values = (filter(None, row) for row in rows[at - 2 : at])  # some double the tabs
    facts = dict(zip(map(key, keys), values, strict=False))
    names = rows[at][2:]
    in_place = not any(names[1::3] + names[2::3])  # each over its x, as the format asks
    names = trimmed(names[::3]) if in_place else list(filter(None, names))
    stated = _number(facts.get("nummarkers", "")) or 0
    if len(names) == 3 * stated:  # a name over each coordinate
        names = [re.sub(r"[ _.]?[xX]$", "", name) for name in names[::3]]
    elif len(names) < stated == len(words := " ".join(names).split()):
        names = words
    count = max([len(names), *(sum(map(bool, row)) // 3 for row in rows[at + 1 :])])
    labels = [name or f"marker_{n}" for n, name in enumerate(padded(names, count), 1)]
    return facts, [(name, facts.get("units", ""), True) for label in labels for name in axes(label)]


def _motive(rows: Rows, at: int) -> tuple[dict[str, str], list[tuple[str, str, bool]]]:
    facts = dict(zip(map(key, rows[0][::2]), rows[0][1::2], strict=False))
    unit = facts.get("lengthunits", "")
    euler = key(facts.get("rotationtype", "quaternion")) != "quaternion"
    width = max(len(trimmed(row)) for row in rows[at - 1 : at + 1]) - 2
    titled = {key("".join(row[:2])): row for row in rows[:at]}
    kinds = spread(titled.get("type", rows[1])[2:], width)
    names = spread(titled.get("name", rows[min(2, at - 1)])[2:], width)
    quantities, parts = (padded(row[2:], width) for row in rows[at - 1 : at + 1])
    seen = {name for kind, name in zip(kinds, names, strict=True) if key(kind) == "marker"}
    described = []
    for kind, name, quantity, part in zip(kinds, names, quantities, parts, strict=True):
        if key(kind) != "marker" and name in seen:  # where the solved body puts that marker
            name += " solved"
        if key(quantity) == "position":
            described.append((f"{name}_{part.lower()}", unit, True))
        elif key(quantity) == "rotation":
            described.append(
                (f"{name}_{'r' if euler else 'q'}{part.lower()}", "deg" * euler, False)
            )
        else:
            described.append((" ".join(filter(None, (name, quantity, part))), "", False))
    return facts, described


def _drop_timecode(stream: Stream) -> None:
    kept = [column for column in stream.columns if key(column.name) != "timecode"]
    if len(kept) < len(stream.columns):
        stream.columns = kept
        stream.notes.append(Routine("left out", "the column 'TimeCode'", why="'Time' is used"))
