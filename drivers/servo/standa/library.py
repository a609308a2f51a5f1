"""The maker's libximc as a link, so that it has deadlines and can be traced like any other.

A request is a line of JSON: the name of a method of `Axis`, then its arguments. For a `set_`
method, the argument holds only the fields to change. The reply is a line of JSON too:
`{"result": ...}` or `{"refused": "why"}`.
"""

import enum
import json
import queue
import threading
from contextlib import suppress
from typing import Any

from tiprig.drivers.clock import Clock, RealClock
from tiprig.drivers.errors import require
from tiprig.drivers.wire.link import lost

OPEN_SECONDS, CLOSE_SECONDS = 5.0, 1.0


class XimcLink:
    """One thread makes all calls of one connection, in order, so none can overtake a stop."""

    def __init__(self, uri: str) -> None:
        self.name = uri
        self.clock: Clock = RealClock()
        self._worker: threading.Thread | None = None
        self._requests: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._replies: queue.SimpleQueue[bytes | Exception] = queue.SimpleQueue()

    def open(self) -> None:
        axis = require("libximc.highlevel", "standa", "A Standa controller").Axis(self.name)
        self.close()
        self._requests, self._replies = queue.SimpleQueue(), queue.SimpleQueue()
        queues = self._requests, self._replies
        self._worker = threading.Thread(target=_serve, args=(axis, *queues), daemon=True)
        self._worker.start()
        if not self.read(1, OPEN_SECONDS):
            self.close()
            raise lost(self.name, f"no answer in {OPEN_SECONDS:g} s")

    def close(self) -> None:
        worker, self._worker = self._worker, None
        if worker is not None:
            self._requests.put(b"")
            worker.join(CLOSE_SECONDS)

    def write(self, data: bytes) -> None:
        if self._worker is None:
            raise lost(self.name, "it is not open")
        self._requests.put(data)

    def read(self, size: int, timeout: float) -> bytes:
        """A whole reply, or nothing."""
        if self._worker is None:
            raise lost(self.name, "it is not open")
        try:
            reply = self._replies.get(timeout=timeout)
        except queue.Empty:
            return b""
        if isinstance(reply, Exception):
            self.close()
            raise lost(self.name, str(reply).strip().partition("\n")[0].partition(". ")[0])
        return reply

    def discard(self) -> None:
        """Nothing comes unasked."""


def _serve(axis: Any, requests: queue.SimpleQueue[bytes], replies: queue.SimpleQueue[Any]) -> None:
    try:
        axis.open_device()
        replies.put(b"\n")
        while request := requests.get():
            try:
                reply = {"result": _plain(_call(axis, *json.loads(request)))}
            except (ValueError, NotImplementedError) as error:
                reply = {"refused": str(error).partition(". ")[0]}
            replies.put(json.dumps(reply).encode() + b"\n")
    except Exception as error:  # the library's errors share no type
        replies.put(error)
    finally:
        with suppress(Exception):  # one that was pulled out cannot be closed
            axis.close_device()


def _call(axis: Any, method: str, *arguments: Any) -> Any:
    if method.startswith("set_"):
        settings = getattr(axis, f"g{method[1:]}")()
        for field, value in arguments[0].items():
            setattr(settings, field, type(getattr(settings, field))(value))
        arguments = (settings,)
    return getattr(axis, method)(*arguments)


def _plain(value: Any) -> Any:
    if isinstance(value, enum.Enum):
        return value.value
    if hasattr(value, "__dict__"):
        return {name.lstrip("_"): _plain(field) for name, field in vars(value).items()}
    return value
