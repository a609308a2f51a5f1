"""Runs the drivers again on a recorded trace, with no instrument, and compares everything."""

import itertools
import json
import math
from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from tiprig.bench.file import equip, parse_bench
from tiprig.drivers.bench import Bench
from tiprig.drivers.clock import Clock
from tiprig.drivers.errors import BenchFault, InputError, TiprigError
from tiprig.drivers.registry import Wiring
from tiprig.drivers.servo.akd import driver as akd
from tiprig.drivers.servo.akd.format1 import AkdOfFormat1
from tiprig.drivers.wire.link import LinkLost
from tiprig.drivers.wire.trace import CALLS, FORMAT, MARK, START, as_bytes, summary

Record = dict[str, Any]


class _Differs(Exception):
    """Not a `BenchFault`, which a driver would catch and try to get past."""


class _GaveUp(Exception):
    """The traced call failed here, in a release whose drivers tried for less long."""


class _Playback:
    """Link and clock of one instrument, for one recorded call at a time."""

    poll_interval = 0.0

    def __init__(self, earlier: bool = False) -> None:
        self.name = ""
        self._earlier, self._failed = earlier, False
        self.clock: Clock = self
        self._wire: deque[Record] = deque()
        self._times: deque[float] = deque()
        self._time = 0.0

    def load(self, record: Record) -> None:
        self._wire, self._times = deque(record["wire"]), deque(record["now"])
        self._failed = "error" in record

    def finish(self) -> None:
        for event in self._wire:
            if event["do"] == "write":
                raise _Differs(f"did not write {as_bytes(event)!r}")

    def now(self) -> float:
        self._time = self._times.popleft() if self._times else self._time + 0.01
        return self._time

    def sleep(self, seconds: float) -> None:
        """Time comes from the trace."""

    def _next(self, action: str) -> Record | None:
        if not self._wire or self._wire[0]["do"] != action:
            return None
        event = self._wire.popleft()
        if "lost" in event:
            raise LinkLost(event["lost"])
        return event

    def open(self) -> None:
        if self._earlier and self._failed and not self._wire:
            raise _GaveUp
        self._next("open")

    def close(self) -> None:
        self._next("close")

    def discard(self) -> None:
        self._next("discard")

    def read(self, size: int, timeout: float) -> bytes:
        event = self._next("read")
        return b"" if event is None else as_bytes(event)

    def write(self, data: bytes) -> None:
        while self._wire and self._wire[0]["do"] != "write":
            self._wire.popleft()
        recorded = as_bytes(self._wire[0]) if self._wire else b""
        if data != recorded:
            raise _Differs(f"wrote {data!r} where the trace has {recorded!r}")
        self._next("write")


def replay(path: str | Path) -> int:
    """Repeat each traced call, and return their number.

    Raises `BenchFault` at the first that writes other bytes or has another outcome.
    """
    calls = 0
    bench: Bench | None = None
    playbacks: dict[str, _Playback] = {}
    for number, record in _records(Path(path)):
        try:
            if bench is None or MARK in record:
                bench, playbacks = _bench_of(record, path)
            elif record["call"] in CALLS and record.get("error") != "KeyboardInterrupt":
                _repeat(bench.instruments()[record["role"]], playbacks[record["role"]], record)
                calls += 1
        except _Differs as difference:
            raise BenchFault(
                f"{path}, line {number}: {record['role']}.{record['call']} {difference}. "
                "The driver no longer does what was traced."
            ) from None
        except (LookupError, TypeError, ValueError, AttributeError) as error:
            raise InputError(f"{path}, line {number} is damaged ({error!r}).") from error
    if not calls:
        raise InputError(f"{path} holds no traced call. Record a trace with --trace.")
    return calls


def _records(path: Path) -> Iterator[tuple[int, Record]]:
    with path.open("rb") as file:
        if file.read(len(START)) != START:
            raise InputError(f"{path} is not a trace. Record one with --trace.")
        file.seek(0)
        lines = itertools.chain(
            (item for item in enumerate(file, 1) if item[1].strip()), [(0, START)]
        )
        for (number, line), (_, following) in itertools.pairwise(lines):
            try:
                yield number, json.loads(line)
            except (ValueError, RecursionError) as error:
                if not following.startswith(START):  # a killed run may leave half a last line
                    raise InputError(f"{path}, line {number} is damaged ({error}).") from error


def _bench_of(header: Record, path: str | Path) -> tuple[Bench, dict[str, _Playback]]:
    if header[MARK] not in (1, FORMAT):
        raise InputError(f"{path} is a trace of format {header[MARK]}; it needs a later tiprig.")
    bench, playbacks = Bench(_Playback()), {}

    def wiring(role: str) -> Wiring:
        playback = _Playback(earlier=header[MARK] == 1)

        def link(real: Any) -> _Playback:
            playbacks[role] = playback  # an instrument with no link is never called
            playback.name = real.name
            return playback

        return Wiring(bench, playback, link)

    bench_file = parse_bench(header["bench"])
    for role, (driver, settings) in bench_file.instruments.items():
        if header[MARK] == 1 and driver is akd.DRIVER:
            bench_file.instruments[role] = (replace(driver, build=AkdOfFormat1), settings)
    return equip(bench, bench_file, wiring), playbacks


def _repeat(instrument: Any, playback: _Playback, record: Record) -> None:
    playback.load(record)
    method = getattr(instrument, record["call"])
    try:
        outcome = summary(method(*record["arguments"], **record["keywords"]))
    except _GaveUp:
        return
    except TiprigError as error:
        outcome = type(error).__name__
    recorded = record.get("error", record.get("result"))
    if not _same(outcome, recorded):
        raise _Differs(f"gave {str(outcome)[:200]} where the trace has {str(recorded)[:200]}")
    playback.finish()


def _same(found: Any, recorded: Any) -> bool:
    """To rounding, which differs between computers. A later release may tell more."""
    if isinstance(found, dict) and isinstance(recorded, dict):
        return all(key in found and _same(found[key], value) for key, value in recorded.items())
    if isinstance(found, float) and isinstance(recorded, float):
        both_nan = math.isnan(found) and math.isnan(recorded)
        return both_nan or math.isclose(found, recorded, rel_tol=1e-10, abs_tol=1e-10)
    return bool(found == recorded)
