"""Simulated time: as fast as the computer goes, or tied to real time."""

import math
import threading
import time
from collections.abc import Callable

from tiprig.drivers.clock import Clock
from tiprig.drivers.errors import InputError

POLL, UNWATCHED = 0.5, 2.0
"""The most simulated seconds between two polls. Polls cost more than samples do, so a clock that
nobody watches takes fewer."""


def _checked(speed: float) -> float:
    if not 0 < speed < math.inf:
        raise InputError(f"The simulation's speed is {speed:g}; expected a number above 0.")
    return speed


class VirtualClock:
    """Passes only in `sleep`. With a `speed`, sleeping also takes real time, that much less."""

    def __init__(self, speed: float | None = None) -> None:
        self._speed = None if speed is None else _checked(speed)
        self.poll_interval = UNWATCHED if speed is None else min(0.05 * speed, POLL)
        self._now = 0.0
        self._lock = threading.Lock()

    def now(self) -> float:
        return self._now

    def sleep(self, seconds: float) -> None:
        if seconds > 0:
            if self._speed is not None:
                time.sleep(seconds / self._speed)
            with self._lock:
                self._now += seconds


class ScaledClock:
    """Real time, `speed` times as fast, for emulators behind real sockets."""

    def __init__(self, speed: float = 1.0) -> None:
        self.speed = _checked(speed)
        self.poll_interval = min(0.05 * speed, POLL)
        self._began = time.perf_counter()

    def now(self) -> float:
        return (time.perf_counter() - self._began) * self.speed

    def sleep(self, seconds: float) -> None:
        time.sleep(max(seconds, 0.0) / self.speed)


def pass_time(clock: Clock, seconds: float, idle: Callable[[], None]) -> None:
    end = clock.now() + seconds
    while (left := end - clock.now()) > 1e-9:
        clock.sleep(min(clock.poll_interval, POLL, left))
        idle()
