"""Time as drivers and procedures see it, so that the simulator can replace it."""

import time
from typing import Protocol


class Clock(Protocol):
    poll_interval: float
    """Seconds between two reads of a running stream."""

    def now(self) -> float:
        """Monotonic seconds."""

    def sleep(self, seconds: float) -> None: ...


class RealClock:
    poll_interval = 0.05

    def now(self) -> float:
        return time.perf_counter()

    def sleep(self, seconds: float) -> None:
        time.sleep(max(seconds, 0.0))
