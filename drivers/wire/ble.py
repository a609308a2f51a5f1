"""Bluetooth LE notifications as a link, so that they can be traced and replayed like any other.

Each notification becomes a line: `<arrival in s> <which characteristic> <payload in hex>`.
"""

import asyncio
import re
import threading
from collections import deque
from collections.abc import Coroutine, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

from tiprig.drivers.clock import Clock, RealClock
from tiprig.drivers.errors import BenchFault, require
from tiprig.drivers.wire.link import LinkLost

CONNECT_SECONDS = 15.0
CLOSE_SECONDS = 2.0
NO_STACK = re.compile(r"BluetoothNotAvailable|ServiceUnknown|No Bluetooth adapters")
KEPT_NOTIFICATIONS = 20_000
"""For a host that is not reading. Past this, the oldest go."""


class BleLink:
    """bleak runs in a thread of its own. `backend` replaces the system's Bluetooth stack."""

    def __init__(self, address: str, characteristics: Sequence[str], backend: Any = None) -> None:
        self.name = address
        self.clock: Clock = RealClock()
        self._characteristics, self._backend = characteristics, backend
        self._arrived = threading.Condition()
        self._lines: deque[bytes] = deque(maxlen=KEPT_NOTIFICATIONS)
        self._rest = b""
        self._broken: str | None = "it is not open"
        self._loop: asyncio.AbstractEventLoop | None = None
        self._client: Any = None

    def open(self) -> None:
        bleak = require("bleak", "ble", "A tip on Bluetooth")
        self.close()
        self._loop = asyncio.new_event_loop()
        threading.Thread(target=_run_until_stopped, args=(self._loop,), daemon=True).start()
        self._broken = None
        try:
            self._call(self._connect(bleak), CONNECT_SECONDS)
        except Exception as error:  # each system's Bluetooth stack raises its own types
            self.close()
            if isinstance(error, BenchFault):
                raise
            if isinstance(error, FileNotFoundError | ImportError) or NO_STACK.search(repr(error)):
                raise BenchFault(
                    f"This computer has no working Bluetooth ({error}). Switch it on, or install "
                    "an adapter and its driver; on Linux, install bluez and start its service."
                ) from error
            raise self._lost(str(error) or f"no answer in {CONNECT_SECONDS:g} s") from error

    async def _connect(self, bleak: Any) -> None:
        self._client = client = bleak.BleakClient(
            self.name, self._disconnected, timeout=CONNECT_SECONDS, backend=self._backend
        )
        await client.connect()
        offered = [
            c.uuid for c in client.services.characteristics.values() if "notify" in c.properties
        ]
        for source, uuid in enumerate(self._characteristics):
            if bleak.uuids.normalize_uuid_str(uuid) not in offered:
                raise BenchFault(
                    f"The tip at {self.name} does not notify on {uuid}. Correct "
                    f"tip.characteristics; it offers: {', '.join(offered) or 'none'}."
                )
            await client.start_notify(uuid, partial(self._notified, source))

    def _call(self, work: Coroutine[Any, Any, None], seconds: float) -> None:
        assert self._loop is not None
        future = asyncio.run_coroutine_threadsafe(work, self._loop)
        try:
            future.result(seconds)
        finally:
            future.cancel()

    def _notified(self, source: int, characteristic: object, payload: bytearray) -> None:
        with self._arrived:
            self._lines.append(f"{self.clock.now():.4f} {source} {payload.hex()}\n".encode())
            self._arrived.notify_all()

    def _disconnected(self, client: object) -> None:
        with self._arrived:
            if client is self._client:
                self._broken = "the radio link dropped"
                self._arrived.notify_all()

    def close(self) -> None:
        client, self._client, self._broken = self._client, None, "it is not open"
        if self._loop is not None:
            if client is not None:
                with suppress(Exception):  # a tip that is out of range cannot be told
                    self._call(client.disconnect(), CLOSE_SECONDS)
            self._loop.call_soon_threadsafe(self._loop.stop)
        self._loop, self._rest = None, b""
        self._lines.clear()

    def _lost(self, cause: str) -> LinkLost:
        return LinkLost(
            f"No Bluetooth connection to {self.name} ({cause.rstrip('.')}). Check that Bluetooth "
            "is on, that the tip is charged and near, and that no phone is connected to it."
        )

    def write(self, data: bytes) -> None:
        raise self._lost("the tip takes no commands")

    def read(self, size: int, timeout: float) -> bytes:
        with self._arrived:
            self._arrived.wait_for(lambda: self._rest or self._lines or self._broken, timeout)
            data = self._rest + b"".join(self._lines)
            self._lines.clear()
        if not data and self._broken:
            raise self._lost(self._broken)
        self._rest = data[size:]
        return data[:size]

    def discard(self) -> None:
        with self._arrived:
            self._lines.clear()
            self._rest = b""
        if self._broken:
            raise self._lost(self._broken)


def _run_until_stopped(loop: asyncio.AbstractEventLoop) -> None:
    try:
        loop.run_forever()
        for task in (unfinished := asyncio.all_tasks(loop)):
            task.cancel()
        if unfinished:
            loop.run_until_complete(asyncio.wait(unfinished, timeout=CLOSE_SECONDS))
    finally:
        loop.close()
