"""Bytes to text: byte-order marks, UTF-16, code pages and line ends."""

import codecs
import io
import mmap
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, pairwise
from pathlib import Path
from typing import Any, BinaryIO

from tiprig.drivers.account import Item
from tiprig.drivers.errors import InputError
from tiprig.drivers.formats.size_caps import MAX_LINE_BYTES
from tiprig.drivers.formats.stream import Note

BLOCK_BYTES = 1 << 21
NOISE = "\u2e2e"
"""Stands for bytes that are not text, as it does in the Arduino IDE."""
_CODE_PAGE = "cp1252"
_PADDING = b"\0\x1a\xff"  # what a logger's memory card, or DOS, leaves after the text
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CONTROLS = bytes([*range(9), *range(14, 26), *range(28, 32)])
_NOISE = re.compile(rb"[\0-\x08\x0e-\x1f]+")
_FOR_TERMINALS = re.compile(rb"\x1b\[[0-9;?]*[A-Za-z]|[\x11\x13]|(?m:^\x02|\x03$)")


@dataclass(frozen=True)
class Block:
    """Whole lines in UTF-8, each ending in LF. Only the last line of a file may lack it."""

    line: int
    """The number of the first."""
    data: bytes

    def lines(self) -> Iterator[str]:
        return (line.decode().removesuffix("\n") for line in io.BytesIO(self.data))

    def after(self, count: int) -> "Block":
        """Without its first `count` lines."""
        parts = self.data.split(b"\n", count)
        return Block(self.line + count, parts[count] if len(parts) > count else b"")


def decode(data: bytes, source: str) -> str:
    """A small file's text, with LF line ends, however an editor or Windows saved it."""
    encoding = _marked_encoding(data)
    utf8 = b"".join(_transcoded([data], encoding, source)) if encoding else data
    if b"\0" in utf8 or len(utf8[:4096].translate(None, _CONTROLS)) < 0.98 * len(utf8[:4096]):
        raise _binary(source)
    return _as_utf8(_with_lf(utf8), []).decode()


def read_blocks(
    file: BinaryIO, source: str, encoding: str | None, notes: list[Note]
) -> Iterator[Block]:
    """A file of any size, a few megabytes at a time."""
    encoding = _marked_encoding(file.read(4096)) or encoding
    file.seek(0)
    chunks: Iterable[bytes] = iter(lambda: file.read(BLOCK_BYTES), b"")
    if encoding:
        chunks = _transcoded(chunks, encoding, source)
    line = 1
    for data in _whole_lines(chunks):
        data = _as_utf8(_without_noise(_with_lf(data), source if line == 1 else None), notes)
        if (start := _long_line(data)) is not None:
            raise InputError(
                f"{source}, line {line + _count_lines(data[:start])}: longer than the limit of "
                f"{MAX_LINE_BYTES:,} bytes; save the table with a line per sample."
            )
        yield Block(line, data)
        line += _count_lines(data)


def is_plain_text(path: Path) -> bool:
    """Whether a file ends its last line, and has no NUL and no line over the limit."""
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        return data[-1:] == b"\n" and _long_line(data) is None and data.find(b"\0") < 0


def _count_lines(data: bytes) -> int:
    """As `bytes.count`, several times faster."""
    import numpy as np

    return int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord("\n")))


def _marked_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[0:4096:2].count(0), head[1:4096:2].count(0)
    if max(even, odd) > 0.4 * len(head[:4096]) and not min(even, odd):
        return "utf-16-le" if odd else "utf-16-be"
    return None


def _transcoded(chunks: Iterable[bytes], encoding: str, source: str) -> Iterator[bytes]:
    decoder = codecs.getincrementaldecoder(encoding)()
    try:
        for chunk in chunks:
            yield decoder.decode(chunk).encode()
    except UnicodeError as error:
        raise InputError(f"{source} is not valid {encoding} text; save it as UTF-8.") from error


def _as_utf8(data: bytes, notes: list[Note]) -> bytes:
    if data.isascii():
        return data
    try:
        data.decode()
    except UnicodeDecodeError:
        why = "it is not UTF-8; if names look wrong, give --encoding"
        notes.append(Item("assumed", "that the text is Windows-1252", why=why))
        # Line by line, so that stray bytes in one do not garble a unit such as °/s in another.
        return "\n".join(map(utf8_or_western, data.split(b"\n"))).encode()
    return data


def utf8_or_western(data: bytes) -> str:
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode(_CODE_PAGE, "replace")


def _whole_lines(chunks: Iterable[bytes]) -> Iterator[bytes]:
    held = b""
    then_none: Iterable[Any] = chain(chunks, [None])
    for chunk, following in pairwise(then_none):
        if b"\0\0" in chunk:  # a memory card's unwritten sectors
            chunk = re.sub(b"\0+", b"\0", chunk)
        if following is None:
            yield (held + chunk).rstrip(_PADDING)
            return
        # A CR at the very end may be half of a CRLF.
        cut = chunk.rfind(b"\n") + 1 or chunk.rfind(b"\r", 0, -1) + 1
        if cut:
            yield b"".join((held, memoryview(chunk)[:cut]))
            held = b""
        held += chunk[cut:]
        if len(held) > MAX_LINE_BYTES:
            yield held  # to be refused


def _with_lf(data: bytes) -> bytes:
    if b"\r" not in data:
        return data
    data = data.replace(b"\r\n", b"\n")
    return data.replace(b"\r", b"\n")


def _without_noise(data: bytes, source: str | None) -> bytes:
    """Marks what a reset or a wrong baud rate left. `source` is refused if it is mostly that."""
    if len(data.translate(None, _CONTROLS + b"\x1b")) == len(data):
        return data
    lines, clean = _FOR_TERMINALS.sub(b"", data).split(b"\n"), 0
    for index, line in enumerate(lines):
        if _NOISE.search(line):
            text = _NOISE.sub(b"\xff", line).decode(errors="replace")
            lines[index] = re.sub("\ufffd+", NOISE, text).encode()
        else:
            clean += len(line)
    if source and clean < min(0.5 * len(data), 500 + 0.1 * len(data)):
        raise _binary(source)
    return b"\n".join(lines)


def _binary(source: str) -> InputError:
    return InputError(
        f"{source} holds binary data in no format that tiprig reads; export it as text. If it is "
        "a serial log, check the baud rate."
    )


def _long_line(data: bytes | mmap.mmap) -> int | None:
    """Where the first line over the limit starts."""
    start = 0
    while len(data) - start > MAX_LINE_BYTES:
        end = data.rfind(b"\n", start, start + MAX_LINE_BYTES + 1)
        if end < 0:
            return start
        start = end + 1
    return None
