"""C3D motion-capture files, through ezc3d, with checks that it read the whole file."""

import math
import shutil
import struct
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from tiprig.drivers.account import Item
from tiprig.drivers.errors import InputError, require
from tiprig.drivers.formats.stream import Column, Note, Stream, damaged_file
from tiprig.drivers.formats.table.text import utf8_or_western
from tiprig.drivers.recording import axes

_BLOCK = 512
_MOST_FRAMES = 65_535
"""The header's frame numbers have 16 bits."""
_INTEL, _DEC, _MIPS = 84, 85, 86


@dataclass(frozen=True)
class _Extent:
    stated: int
    """Frames, by the header."""
    room: int
    """Frames, by the size of the file."""
    written: int
    """The same, without the zeros that pad the last block."""
    overflowed: bool


def recognises(head: bytes) -> bool:
    return head[1:2] == b"P" and 0 < head[0] < 32 and b"\0" in head[:24] and head[3:4] != b"P"


def read_c3d(file: BinaryIO, path: Path, skip_bad: bool) -> list[Stream]:
    source = str(path)
    extent = _extent(file, source)
    cut = extent.room < extent.stated
    if cut and not (skip_bad and extent.room):
        raise InputError(
            f"{source} is cut short: it holds {extent.room} of its {extent.stated} frames; "
            "copy it again, or give --skip-bad-lines to read those."
        )
    content, notes = _load(path)
    loaded = content["data"]["points"].shape[2]
    frames = max(extent.stated, extent.written) if extent.overflowed else extent.stated
    if cut:
        frames = extent.room
        notes.append(Item("left out", "frames", extent.stated - frames, "the file is cut short"))
    if loaded < frames:
        raise InputError(
            f"{source} holds {frames} frames, of which only {loaded} can be read; export it as "
            f"CSV, or in parts of under {_MOST_FRAMES} frames."
        )
    streams = [_markers(content), _analog(content), _plates(content)]
    for stream in streams:
        for column in stream.columns if loaded > frames else ():  # ezc3d reads the padding too
            column.values = column.values[: len(column.values) // loaded * frames]
        header = content["header"]["points" if stream.name == "markers" else "analogs"]
        if stream.columns and header["frame_rate"] > 0:
            stream.rate = header["frame_rate"]
            stream.start = header["first_frame"] / header["frame_rate"]
        stream.notes += notes * bool(len(stream))
    return streams


def _extent(file: BinaryIO, source: str) -> _Extent:
    """ezc3d trusts the header, and reads past the end of a file that is cut short."""
    header = file.read(_BLOCK)
    file.seek((header[0] - 1) * _BLOCK + 3)
    processor = int.from_bytes(file.read(1))
    if len(header) < _BLOCK or processor not in (_INTEL, _DEC, _MIPS):
        raise damaged_file(source, "a C3D")
    order = ">" if processor == _MIPS else "<"
    points, analogs, first, last, _, _, _, start = struct.unpack_from(f"{order}8H", header, 2)
    floats = header[{_INTEL: 15, _DEC: 13, _MIPS: 12}[processor]] & 0x80  # the scale's sign
    frame = (4 * points + analogs) * (4 if floats else 2)
    size = file.seek(0, 2) - (start - 1) * _BLOCK
    if not frame or not start or size < 0:
        raise damaged_file(source, "a C3D")
    stated = (last - first) % (_MOST_FRAMES + 1) + 1
    file.seek(-_BLOCK, 2)
    padding = _BLOCK - len(file.read().rstrip(b"\0"))
    written = min(math.ceil((size - padding) / frame), size // frame)
    return _Extent(
        stated, size // frame, written, first + written - 1 > _MOST_FRAMES or last == _MOST_FRAMES
    )


def _load(path: Path) -> tuple[Any, list[Note]]:
    ezc3d = require("ezc3d", "c3d", f"Reading {path}")
    with tempfile.TemporaryDirectory() as folder:
        name = str(path)
        if not name.isascii():  # ezc3d opens files by a narrow name
            name = str(shutil.copyfile(path, Path(folder, "trial.c3d")))
        notes: list[Note] = []
        for plates in (True, False):
            cause = "their parameters are damaged"
            try:
                if not _crashes_ezc3d(name, plates):
                    return ezc3d.c3d(name, extract_forceplat_data=plates), notes
            except Exception as error:  # C++ exceptions arrive as many types
                cause = str(error)
            notes.append(Item("left out", "the force plates", why=cause))
    raise damaged_file(str(path), "a C3D")


def _crashes_ezc3d(name: str, plates: bool) -> bool:
    """Corrupt parameters can bring down the library's process, so another one tries first."""
    trial = f"import ezc3d, sys; ezc3d.c3d(sys.argv[1], extract_forceplat_data={plates})"
    seconds = 60 + Path(name).stat().st_size / 1e6
    try:
        done = subprocess.run(
            [sys.executable, "-P", "-c", trial, name], capture_output=True, timeout=seconds
        )
    except subprocess.TimeoutExpired:
        return True
    return done.returncode not in (0, 1)  # 1 is an exception, which the real attempt will meet


def _texts(content: Any, group: str, name: str, count: int) -> list[str]:
    """A list of over 255 goes on in NAME2, NAME3..."""
    parameters = content["parameters"][group]
    parts = [parameters.get(name + more, {}).get("value", []) for more in ["", *"23456789"]]
    return [*(_decoded(text) for part in parts for text in part), *[""] * count][:count]


def _decoded(text: object) -> str:
    """C3D names no encoding. ezc3d hands over, escaped, the bytes that are not UTF-8."""
    return utf8_or_western(str(text).encode(errors="surrogateescape")).strip()


def _markers(content: Any) -> Stream:
    points = content["data"]["points"]
    unit = _texts(content, "POINT", "UNITS", 1)[0]
    columns = []
    for index, label in enumerate(_texts(content, "POINT", "LABELS", points.shape[1])):
        for axis, name in enumerate(axes(label or f"marker_{index + 1}")):
            columns.append(Column(name, unit, np.array(points[axis, index]), marker=True))
    return Stream("c3d", columns, "markers")


def _analog(content: Any) -> Stream:
    signals = content["data"]["analogs"][0]
    labels, units = (_texts(content, "ANALOG", n, len(signals)) for n in ("LABELS", "UNITS"))
    columns = [
        Column(label, unit, np.array(values))
        for label, unit, values in zip(labels, units, signals, strict=True)
    ]
    return Stream("c3d", columns, "analog")


def _plates(content: Any) -> Stream:
    """Ground reaction in the laboratory's frame, with the moment about the plate's centre."""
    columns = []
    for number, plate in enumerate(content["data"].get("platform", []), 1):
        for letter, quantity, unit in (
            ("F", "force", "unit_force"),
            ("M", "moment", "unit_moment"),
            ("C", "center_of_pressure", "unit_position"),
        ):
            for axis, values in zip("xyz", plate[quantity], strict=True):
                name = f"plate {number} {letter}{axis}"
                columns.append(
                    Column(name, _decoded(plate[unit]), values, plate=name.endswith("Fz"))
                )
    return Stream("c3d", columns, "plates")
