"""Whole replies from a link, within one overall deadline and a size cap."""

from tiprig.drivers.errors import BenchFault
from tiprig.drivers.wire.link import Link


class BadReply(BenchFault):
    """A reply was late, cut short, endless or garbled. What follows it cannot be trusted."""


class Replies:
    def __init__(self, link: Link, instrument: str, seconds: float) -> None:
        self._link, self._instrument, self._seconds = link, instrument, seconds
        self._buffer = bytearray()
        self._request, self._deadline = b"", 0.0
        self._overdue = False

    def forget(self) -> None:
        """Drop what was read past the last reply."""
        self._buffer.clear()

    def send(self, request: bytes) -> None:
        """Write a request, and start the deadline of everything that answers it."""
        self._request, self._deadline = request, self._link.clock.now() + self._seconds
        self._overdue = False
        self._link.write(request)

    def until(self, terminator: bytes, cap: int) -> bytes:
        """The bytes before `terminator`, which is consumed."""
        while (end := self._buffer.find(terminator)) < 0:
            if len(self._buffer) >= cap:
                raise self.bad(f"sent over {cap} bytes with no end")
            self._receive(cap - len(self._buffer))
        return self._pop(end + len(terminator))[:end]

    def exactly(self, count: int) -> bytes:
        while len(self._buffer) < count:
            self._receive(count - len(self._buffer))
        return self._pop(count)

    def bad(self, what: str) -> BadReply:
        request = self._request.decode("latin-1").strip()
        return BadReply(
            f"{self._instrument} at {self._link.name} {what} in reply to '{request}'. "
            "Check its cable and power, and that no other program is talking to it."
        )

    def _pop(self, count: int) -> bytes:
        data = bytes(self._buffer[:count])
        del self._buffer[:count]
        return data

    def _receive(self, size: int) -> None:
        if self._overdue:
            what = f"only {len(self._buffer)} bytes" if self._buffer else "nothing"
            raise self.bad(f"sent {what} within {self._seconds:g} s")
        # One read follows the deadline, so that a host that was held up does not blame the wire.
        left = self._deadline - self._link.clock.now()
        self._overdue = left <= 0
        self._buffer += self._link.read(size, max(left, 0.0))
