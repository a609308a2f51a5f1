"""Which reader a file needs, judged by its content and never by its name."""

import re
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import BinaryIO

from tiprig.drivers.account import Item
from tiprig.drivers.errors import InputError
from tiprig.drivers.formats.logs.reader import read_log_or_table
from tiprig.drivers.formats.makers import (
    artefact,
    c3d,
    catman,
    lvm,
    matlab,
    mocap,
    vicon,
    xlsx,
    xsens,
)
from tiprig.drivers.formats.options import ReadOptions
from tiprig.drivers.formats.size_caps import check_size
from tiprig.drivers.formats.stream import Note, Stream
from tiprig.drivers.formats.table.shape import NoTable
from tiprig.drivers.formats.table.text import Block, read_blocks

_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an old Office file; save it as .xlsx or CSV",
    b"%PDF": "a PDF document; name a recording",
    b"\x1f\x8b": "compressed; unpack it first",
    b"TDSm": "a TDMS file; export it as .lvm or CSV",
    b"\xfa\xff": "an Xsens binary log; export it as text from MT Manager",
}
_MARKUP = re.compile(r'\s*(\{\s*["}]|\[\s*[\[{"]|<[?!]|<html|<svg)', re.IGNORECASE)
_JSON_LINES = re.compile(r"(\s*\{.*\},? *\n){2}")


def read_file(path: Path, options: ReadOptions) -> list[Stream]:
    source = str(path)
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{source} is a folder or a device; name a recording's file.")
        with path.open("rb") as file:
            check_size(source, path.stat().st_size)
            return _read(file, path, options)
    except OSError as error:
        raise InputError(f"{source} cannot be read ({error.strerror}); check the path.") from error
    except MemoryError as error:
        raise InputError(f"{source} does not fit in memory; split the recording.") from error


def _read(file: BinaryIO, path: Path, options: ReadOptions) -> list[Stream]:
    source = str(path)
    head = file.read(1024)
    file.seek(0)
    if not head:
        raise InputError(f"{source} is empty; check that the recording was saved.")
    if head.startswith(artefact.SIGNATURE):
        return artefact.read_captures(file, source)
    if head.startswith(b"PK\x03\x04"):
        streams = xlsx.read_xlsx(file, source, options)
    elif matlab.recognises(head):
        streams = matlab.read_matlab(file, source, options)
    elif c3d.recognises(head):
        streams = c3d.read_c3d(file, path, options.skip_bad_lines)
    elif foreign := [what for mark, what in _FOREIGN.items() if head.startswith(mark)]:
        raise InputError(f"{source} is {foreign[0]}.")
    else:
        streams = _read_text(file, path, options)
    kept = [stream for stream in streams if len(stream) or stream.fault]
    if not kept:
        raise NoTable(source)
    for empty in streams:  # a reader says why, where it matters
        if not len(empty) and not empty.fault:
            for stream in kept:
                stream.notes += [
                    replace(n, source=source) for n in empty.notes if isinstance(n, Item)
                ]
    return kept


def _read_text(file: BinaryIO, path: Path, options: ReadOptions) -> list[Stream]:
    source = str(path)
    notes: list[Note] = []
    blocks = read_blocks(file, source, options.encoding, notes)
    first = next(blocks, Block(1, b""))
    head = first.data[:65536].decode(errors="ignore")
    blocks = chain([first], blocks)
    if _MARKUP.match(head) and not _JSON_LINES.match(head):
        raise InputError(f"{source} is JSON, XML or a web page, not a table; export it as CSV.")
    if lvm.recognises(head):
        streams = lvm.read_lvm(blocks, source, options)
    elif vicon.recognises(head):
        streams = vicon.read_vicon(blocks, head, source, options)
    elif mocap.recognises(head):
        streams = [mocap.read_mocap(blocks, head, source, options)]
    elif catman.recognises(head):
        streams = catman.read_catman(blocks, source, options)
    else:
        long = path.stat().st_size > 1.5 * len(first.data)
        streams = [read_log_or_table(blocks, source, options, path if long else None)]
        xsens.name_channels(streams[0], head)
    for stream in streams:
        stream.notes += notes
    return streams
