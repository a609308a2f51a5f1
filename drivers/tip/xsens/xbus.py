"""Xbus, the framing of Xsens MTi sensors: `FA FF MID LEN data CS`, big-endian."""

import struct
from dataclasses import dataclass

HEADER = b"\xfa\xff"
EXTENDED = 0xFF
MAX_DATA = 512
"""Far above any message of a 1-series, so that a false header cannot hold up the stream."""

COUNTER, TIME, QUATERNION = 0x1020, 0x1060, 0x2010
ACC, GYR, MAG, STATUS = 0x4020, 0x8020, 0xC020, 0xE020
TEMPERATURE = 0x0810

_ITEMS = {
    COUNTER: struct.Struct(">H"),
    TIME: struct.Struct(">I"),
    QUATERNION: struct.Struct(">4f"),
    ACC: struct.Struct(">3f"),
    GYR: struct.Struct(">3f"),
    MAG: struct.Struct(">3f"),
    TEMPERATURE: struct.Struct(">f"),
    STATUS: struct.Struct(">I"),
}


@dataclass(frozen=True)
class Frame:
    mid: int
    data: bytes = b""

    def encode(self) -> bytes:
        """As the host sends it. No request is long enough to need the extended length."""
        body = bytes([0xFF, self.mid, len(self.data)]) + self.data
        return b"\xfa" + body + bytes([-sum(body) % 256])


class Deframer:
    """Finds frames in a byte stream. Bytes are not escaped, so only the checksum marks one."""

    def __init__(self) -> None:
        self.bad_frames = 0
        """Stretches of bytes, after the first frame, that belonged to none."""
        self._buffer = bytearray()
        self._in_step = False

    def feed(self, chunk: bytes) -> list[Frame]:
        self._buffer += chunk
        frames = []
        while (span := self._candidate()) is not None:
            first, end = span
            if end - first - 1 <= MAX_DATA and sum(self._buffer[1:end]) % 256 == 0:
                frames.append(Frame(self._buffer[2], bytes(self._buffer[first : end - 1])))
                del self._buffer[:end]
                self._in_step = True
            else:
                self._skip(1)
        return frames

    def flush(self) -> list[Frame]:
        """Give up on an unfinished frame, and return any whole ones that it was hiding."""
        frames = []
        while self._buffer:
            self._skip(1)
            frames += self.feed(b"")
        return frames

    def _candidate(self) -> tuple[int, int] | None:
        """Where the next frame's data starts and the frame ends; None until it can be judged."""
        buffer = self._buffer
        start = buffer.find(HEADER)
        self._skip(start if start >= 0 else len(buffer) - buffer.endswith(HEADER[:1]))
        first = 6 if buffer[3:4] == bytes([EXTENDED]) else 4
        if len(buffer) < first:
            return None
        size = int.from_bytes(buffer[4:6]) if first == 6 else buffer[3]
        end = first + size + 1
        return (first, end) if size > MAX_DATA or len(buffer) >= end else None

    def _skip(self, count: int) -> None:
        if count:
            del self._buffer[:count]
            self.bad_frames += self._in_step
            self._in_step = False


def parse_items(data: bytes) -> dict[int, tuple[float, ...]] | None:
    """The known items of an MTData2 message, or None where the items do not fill it exactly.

    One damaged frame in 256 passes its checksum; this is what catches it.
    """
    items, at = {}, 0
    while at + 3 <= len(data):
        identifier, size = struct.unpack_from(">HB", data, at)
        at += 3 + size
        if (layout := _ITEMS.get(identifier)) is not None:
            if size != layout.size or at > len(data):
                return None
            items[identifier] = layout.unpack_from(data, at - size)
    return items if at == len(data) else None
