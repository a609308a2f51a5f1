"""Vicon Nexus CSV exports: Devices, Trajectories and the other sampled sections."""

import re
from collections import deque
from collections.abc import Iterator

import numpy as np

from tiprig.drivers.account import Item
from tiprig.drivers.errors import InputError
from tiprig.drivers.formats.channels.names import key, standard_name
from tiprig.drivers.formats.options import ReadOptions
from tiprig.drivers.formats.stream import Column, Routine, Stream
from tiprig.drivers.formats.table import cells
from tiprig.drivers.formats.table.body import read_body
from tiprig.drivers.formats.table.cursor import Cursor
from tiprig.drivers.formats.table.header import padded, spread, trimmed
from tiprig.drivers.formats.table.parts import Dialect
from tiprig.drivers.formats.table.text import Block

_COMPONENTS = re.compile(r'^"?Frame *"?([,;\t]) *"?Sub ?Frame', re.IGNORECASE | re.MULTILINE)
_SECTION = re.compile(r'\s*"?(Devices|Trajectories|Events|Joints|Model Outputs)"?[,;\t ]*\n *"?\d')
_NEXT_SECTION = re.compile(rb'\n"?[A-Za-z][A-Za-z ]*"?[,;\t" ]*(?:\n|$)')


def recognises(head: str) -> bool:
    components = _COMPONENTS.search(head)
    return bool(
        _SECTION.match(head) or (components and head.count("\n", 0, components.start()) > 2)
    )


def read_vicon(
    blocks: Iterator[Block], head: str, source: str, options: ReadOptions
) -> list[Stream]:
    components = _COMPONENTS.search(head)
    separator = components[1] if components else max(",;\t", key=head.count)
    cursor = Cursor(blocks)
    streams = []
    above: list[list[str]] = []
    while (line := cursor.take()) is not None:
        row = [cell.strip() for cell in cells.split(line, separator)]
        try:
            if list(map(key, row[:2])) == ["frame", "subframe"]:
                streams += _unsampled(above[:-3])
                streams.append(
                    _read_section(cursor, [*above[-3:], row], separator, source, options)
                )
                above = []
            elif len(row) > 2 and all(map(cells.is_value, row[:2])):
                raise _broken(
                    source, cursor.line - 1, "samples with no 'Frame, Sub Frame' row above"
                )
            elif any(row):  # the sections that are not sampled, such as Events, pass by here
                above.append(row)
        except InputError as error:
            streams.append(Stream("vicon", [], (_titles(above) or [""])[-1], fault=str(error)))
            above = []
            deque(cursor.until(_NEXT_SECTION), maxlen=0)
    if (titles := _titles(above)) and key(titles[-1]) in ("devices", "trajectories"):
        cut = _broken(source, cursor.line - 1, "the file ends inside a section's header")
        streams.append(Stream("vicon", [], titles[-1], fault=str(cut)))
    else:
        streams += _unsampled(above)
    cameras = [stream.rate for stream in streams if key(stream.name) == "trajectories"]
    for stream in filter(len, streams):
        _set_time(stream, cameras[0] if cameras else None, source)
    return streams


def _titles(rows: list[list[str]]) -> list[str]:
    return [row[0] for row in rows if row[0][:1].isalpha() and not any(row[1:])]


def _unsampled(rows: list[list[str]]) -> list[Stream]:
    return [
        Stream("vicon", [], notes=[Routine("left out", f"the section '{title}'", why="no samples")])
        for title in _titles(rows)
    ]


def _read_section(
    cursor: Cursor, header: list[list[str]], separator: str, source: str, options: ReadOptions
) -> Stream:
    line = cursor.line - 1
    rate = cells.to_number(header[1][0].replace(",", "."), ".") if len(header) == 4 else None
    if rate is None or not rate > 0:
        raise _broken(source, max(1, line - 2), "a section's name and rate should stand here")
    title, _, groups, components = header
    width = len(trimmed(components))
    units = cells.split(cursor.take() or "", separator)
    if "".join(units[:2]).strip() or len(units) < 2:
        raise _broken(source, line + 1, "a row of units should stand here")
    dialect = Dialect(separator, width, required=2)
    body = read_body(cursor.until(_NEXT_SECTION), dialect, source, options)
    described = zip(
        body.columns, spread(groups, width), components, padded(units, width), strict=False
    )
    if not any(np.isfinite(column.values).any() for column in body.columns[1:]):
        empty = Item("left out", f"the section '{title[0]}'", why="it holds no values")
        return Stream("vicon", [], notes=[empty])
    for column, group, component, unit in described:
        column.number -= 2
        column.unit = unit
        _name(column, group, component, key(title[0]))
    return Stream(
        "vicon", body.columns, title[0], rate=rate, leading=2, place=body.place, notes=body.notes
    )


def _name(column: Column, group: str, component: str, section: str) -> None:
    if component.lower() in ("x", "y", "z"):
        column.name = f"{group}_{component.lower()}"
        column.marker = section == "trajectories"
    else:
        column.name = standard_name(component) or f"{group} {component}".strip()
        column.plate = section == "devices" and component.lower() == "fz"


def _set_time(stream: Stream, camera_rate: float | None, source: str) -> None:
    frames, sub_frames, *stream.columns = stream.columns
    if problem := frames.problem or sub_frames.problem:
        stream.fault = f"{source}, {problem} is not a frame number; mend it."
    if stream.fault or stream.rate is None or not len(stream):
        return
    per_frame = float(np.nanmax(sub_frames.values, initial=0)) + 1
    if camera_rate and stream.rate / camera_rate > per_frame:
        per_frame = stream.rate / camera_rate
    stream.time = ((frames.values - 1) * per_frame + sub_frames.values) / stream.rate


def _broken(source: str, line: int, cause: str) -> InputError:
    return InputError(f"{source}, line {line}: {cause}; export the trial from Nexus again.")
