"""Records all wire traffic: one line of JSON for each call to a driver.

A line holds the bytes that the call wrote and read, the times that it read off its clocks, and
what it returned, which is all that is needed to run the driver again with no instrument.
"""

import base64
import functools
import json
import threading
from collections.abc import Callable
from dataclasses import asdict, is_dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from tiprig.drivers.clock import Clock
from tiprig.drivers.console import Console
from tiprig.drivers.errors import InputError
from tiprig.drivers.recording import Recording
from tiprig.drivers.registry import Wiring
from tiprig.drivers.wire.link import Link, LinkLost

FORMAT = 2
"""Format 1 has the same lines, but an earlier dialogue with the AKD."""
MARK = "tiprig_trace"
START = b'{"tiprig_trace"'
"""How the first line of each traced run begins."""
CALLS = (
    "open", "close", "identity", "start", "stop", "read", "move", "state", "release", "crossings",
)  # fmt: skip


def as_text(data: bytes) -> dict[str, str]:
    if data.isascii():
        return {"text": data.decode()}
    return {"base64": base64.b64encode(data).decode()}


def as_bytes(event: dict[str, Any]) -> bytes:
    return str(event["text"]).encode() if "text" in event else base64.b64decode(event["base64"])


def summary(result: Any) -> Any:
    """What a call returned, small enough to store. Sums are weighted, so that order counts."""
    if isinstance(result, Recording):
        weights = 1 + np.arange(len(result)) / max(len(result), 1)
        columns = {"time": result.seconds, **result.channels}
        sums = {name: float(np.nansum(values * weights)) for name, values in columns.items()}
        return {"samples": len(result), "lost": result.info.get("lost_samples"), "sums": sums}
    if is_dataclass(result) and not isinstance(result, type):
        return asdict(result)
    return json.loads(json.dumps(result, default=str))


class Trace:
    """Adds to an earlier trace. A failure to write ends the trace, and never the run."""

    def __init__(self, path: Path, bench_text: str) -> None:
        self._path, self._lock, self._failed = path, threading.Lock(), False
        header = json.dumps({MARK: FORMAT, "bench": bench_text}).encode()
        try:
            with path.open("a+b") as file:
                file.seek(0)
                found = file.read(len(START))
                if found not in (b"", START):
                    raise InputError(f"{path} exists and is not a trace. Give another name.")
                file.write(b"\n" * bool(found) + header + b"\n")
        except OSError as error:
            raise InputError(f"The trace {path} cannot be written: {error.strerror}.") from error

    def add(self, record: dict[str, Any]) -> None:
        with self._lock:
            try:
                if not self._failed:
                    with self._path.open("a", encoding="ascii", newline="\n") as file:
                        file.write(json.dumps(record, default=float) + "\n")
            except OSError as error:
                self._failed = True
                Console().write(f"note: the trace {self._path} ends here: {error.strerror}.\n")

    def build(self, role: str, build: Callable[[Wiring], Any], wiring: Wiring) -> Any:
        """Build an instrument so that it is traced, if it has a link."""
        tap, links = _Tap(self, role, wiring.clock), []

        def tapped(link: Link) -> Link:
            links.append(_TappedLink(wiring.link(link), tap))
            return links[-1]

        instrument = build(replace(wiring, clock=_TappedClock(wiring.clock, tap), link=tapped))
        # Wrapped in place: a proxy would fail `isinstance` against the interfaces.
        for name in CALLS if links else ():
            if hasattr(instrument, name):
                setattr(instrument, name, tap.around(name, getattr(instrument, name)))
        return instrument


class _Tap:
    def __init__(self, trace: Trace, role: str, clock: Clock) -> None:
        self._trace, self._role, self._clock = trace, role, clock
        self._thread = threading.local()

    def _record(self, call: str) -> dict[str, Any]:
        return {"time": self._clock.now(), "role": self._role, "call": call, "wire": [], "now": []}

    def note(self, kind: str, value: Any) -> None:
        if (record := getattr(self._thread, "record", None)) is not None:
            record[kind].append(value)
        elif kind == "wire":
            self._trace.add(self._record("") | {"wire": [value]})

    def around(self, name: str, method: Callable[..., Any]) -> Callable[..., Any]:
        @functools.wraps(method)
        def traced(*arguments: Any, **keywords: Any) -> Any:
            if getattr(self._thread, "record", None) is not None:
                return method(*arguments, **keywords)
            record = self._thread.record = self._record(name)
            record.update(arguments=arguments, keywords=keywords)
            try:
                result = method(*arguments, **keywords)
                record["result"] = summary(result)
                return result
            except BaseException as error:
                record.update(error=type(error).__name__, message=str(error))
                raise
            finally:
                self._thread.record = None
                self._trace.add(record)

        return traced


class _TappedClock:
    def __init__(self, clock: Clock, tap: _Tap) -> None:
        self._clock, self._tap, self.poll_interval = clock, tap, clock.poll_interval

    def now(self) -> float:
        self._tap.note("now", now := self._clock.now())
        return now

    def sleep(self, seconds: float) -> None:
        self._clock.sleep(seconds)


class _TappedLink:
    def __init__(self, link: Link, tap: _Tap) -> None:
        self._link, self._tap, self.name = link, tap, link.name
        self.clock: Clock = _TappedClock(link.clock, tap)

    def _do(self, action: str, *arguments: Any) -> Any:
        event = {"do": action} | (as_text(arguments[0]) if action == "write" else {})
        try:
            result = getattr(self._link, action)(*arguments)
            event |= as_text(result) if action == "read" else {}
            return result
        except LinkLost as error:
            event["lost"] = str(error)
            raise
        finally:
            self._tap.note("wire", event)

    def open(self) -> None:
        self._do("open")

    def close(self) -> None:
        self._do("close")

    def write(self, data: bytes) -> None:
        self._do("write", data)

    def read(self, size: int, timeout: float) -> bytes:
        return bytes(self._do("read", size, timeout))

    def discard(self) -> None:
        self._do("discard")
