"""Whole lines from bytes that arrive cut anywhere."""


class Splitter:
    """A line longer than `cap` is dropped whole, so that its tail cannot pass for a line.

    So is the first, where the listening may have begun `mid_line`.
    """

    def __init__(self, terminator: bytes, cap: int, mid_line: bool = False) -> None:
        self.too_long = 0
        self._terminator, self._cap = terminator, cap
        self._rest, self._dropping = b"", False
        self._mid_line = mid_line

    def feed(self, chunk: bytes) -> list[bytes]:
        *lines, self._rest = (self._rest + chunk).split(self._terminator)
        if lines and (self._dropping or self._mid_line):
            lines, self._dropping, self._mid_line = lines[1:], False, False
        whole = [line for line in lines if len(line) <= self._cap]
        self.too_long += len(lines) - len(whole)
        if len(self._rest) > self._cap:
            self.too_long += not self._dropping
            self._rest, self._dropping = b"", True
        return whole
