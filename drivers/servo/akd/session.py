"""The Kollmorgen AKD's ASCII dialogue: one request, one reply, and a fresh start after doubt."""

import re
import threading

from tiprig.drivers.servo.driven import Refused
from tiprig.drivers.wire.link import Link
from tiprig.drivers.wire.replies import Replies
from tiprig.drivers.wire.retry import persist

PROMPT = b"-->"
REPLY_CAP = 8192
_TELNET_OPTION = re.compile(rb"\xff[\xfb-\xfe].|\xff[\xf0-\xfa]", re.DOTALL)
_NUMBER = re.compile(r"([-+]?\d+(?:\.\d+)?)(?:\s*\[[^\]]*\])?")


class AkdSession:
    """After a late, cut or garbled reply, the connection is replaced: a reply that is still on
    its way can then never answer a later request."""

    _patience = 1.0
    """Timeouts for which a broken connection is tried again."""
    _step = 21.46
    """Deg/s²: the coarsest of the steps in which a firmware stores accelerations."""

    def __init__(self, link: Link, timeout: float) -> None:
        self._link, self._timeout = link, timeout
        self._replies = Replies(link, "The servo drive", timeout)
        self._lock = threading.RLock()
        self._in_step = False

    def connect(self) -> None:
        self._link.close()
        self._link.open()
        self._replies.forget()
        # A banner and a first prompt may come before the answer.
        self._replies.send(b"DRV.ACTIVE\r\n")
        for _ in range(3):
            if any(_NUMBER.fullmatch(line) for line in self._lines()[-1:]):
                self._in_step = True
                return
        raise self._replies.bad("did not answer like an AKD")

    def close(self) -> None:
        self._in_step = False
        self._link.close()

    def text(self, name: str) -> list[str]:
        return self._ask(name, r".*")

    def number(self, name: str) -> float:
        return float(self._ask(name, _NUMBER.pattern)[0].partition("[")[0])

    def do(self, request: str, tries: int | None = None) -> None:
        """`tries` is 1 for a request that must not be sent twice, and 2 for one that must fail
        at once on a dead link. Any other is tried until the timeout."""
        self._ask(request, "", tries)

    def set(self, name: str, value: float) -> float:
        """Write a parameter, see that the drive kept it, and return it as kept."""
        written = f"{value:.3f}".rstrip("0").rstrip(".")  # the drive refuses a fourth decimal
        self.do(f"{name} {written}")
        kept = self.number(name)
        # Rates are stored in the drive's own steps; a position is held to the last decimal.
        slack = 0.011 + (0 if name == "MT.P" else 0.002 * abs(value))
        ramp = name.endswith((".ACC", ".DEC"))
        if abs(kept - value) > slack + ramp * self._step or (ramp and kept <= 0):
            raise Refused(
                f"The servo drive was given {name} {written} but reads back {kept:g}. "
                "Check the drive's limits in WorkBench, and the bench file's."
            )
        return kept

    def _ask(self, request: str, shape: str, tries: int | None = None) -> list[str]:
        with self._lock:
            if tries == 1:
                return self._exchange(request, shape)
            seconds = 0.0 if tries else self._patience * self._timeout
            return persist(lambda: self._exchange(request, shape), self._link.clock, seconds)

    def _exchange(self, request: str, shape: str) -> list[str]:
        if not self._in_step:
            self.connect()
        self._in_step = False
        self._replies.forget()
        self._link.discard()
        self._replies.send(request.encode("ascii") + b"\r\n")
        lines = self._lines()
        if lines[:1] == [request]:
            del lines[0]
        if lines and lines[0].startswith("Error:"):
            self._in_step = True
            raise Refused(
                f"The servo drive refused '{request}' ({lines[0].rstrip('.')}). "
                "Check that it is a first-generation AKD, and look at it in WorkBench."
            )
        if not re.fullmatch(shape, "\n".join(lines), re.DOTALL):
            raise self._replies.bad(f"sent {' '.join(lines)[:40]!r}")
        self._in_step = True
        return lines

    def _lines(self) -> list[str]:
        body = _TELNET_OPTION.sub(b"", self._replies.until(PROMPT, REPLY_CAP))
        return [line.strip().decode("latin-1") for line in body.splitlines() if line.strip()]
