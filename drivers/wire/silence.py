"""Notices a stream that has stopped delivering."""

from tiprig.drivers.clock import Clock
from tiprig.drivers.errors import BenchFault

SILENT_SECONDS = 3.0


class Silence:
    def __init__(self, clock: Clock, source: str, advice: str) -> None:
        self._clock, self._source, self._advice = clock, source, advice
        self._heard = 0.0

    def reset(self) -> None:
        self._heard = self._clock.now()

    def check(self, heard: bool) -> None:
        """Call after each read. Bytes that make no sample do not count as being heard."""
        if heard:
            self.reset()
        elif self._clock.now() - self._heard > SILENT_SECONDS:
            raise BenchFault(
                f"{self._source} has sent no whole sample for {SILENT_SECONDS:g} s. {self._advice}"
            )
