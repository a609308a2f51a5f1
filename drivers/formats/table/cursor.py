"""Reading a text file of several sections: header lines one by one, rows in blocks."""

import re
from collections.abc import Iterator

from tiprig.drivers.formats.table.text import Block


class Cursor:
    def __init__(self, blocks: Iterator[Block]) -> None:
        self._blocks = blocks
        self._data = b""
        self._offset = 0
        self.line = 1
        """The number of the next line."""

    def peek(self) -> str | None:
        """The next line, or None at the end of the file."""
        if not self._ready():
            return None
        return self._data[self._offset : self._line_end()].decode().removesuffix("\n")

    def take(self) -> str | None:
        text = self.peek()
        if text is not None:
            self._offset = self._line_end()
            self.line += 1
        return text

    def until(self, boundary: re.Pattern[bytes]) -> Iterator[Block]:
        """The lines before the next that `boundary` matches, counting the LF before it."""
        while self._ready():
            match = boundary.search(self._data, self._offset - 1)
            end = match.start() + 1 if match else len(self._data)
            block = Block(self.line, self._data[self._offset : end])
            self._offset = end
            self.line += block.data.count(b"\n")
            yield block
            if match:
                return

    def rest(self) -> Iterator[Block]:
        yield Block(self.line, self._data[self._offset :])
        yield from self._blocks

    def _line_end(self) -> int:
        return self._data.find(b"\n", self._offset) + 1 or len(self._data)

    def _ready(self) -> bool:
        while self._offset >= len(self._data):
            block = next(self._blocks, None)
            if block is None:
                return False
            self._data, self._offset = b"\n" + block.data, 1
        return True
