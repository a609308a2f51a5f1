"""What the tips that send without being asked have in common."""

from abc import ABC, abstractmethod

from tiprig.drivers.errors import BenchFault
from tiprig.drivers.wire.link import Link
from tiprig.drivers.wire.silence import Silence


class PushedStream(ABC):
    """The device never pauses, so starting and stopping only decide what the host keeps."""

    def __init__(self, link: Link, name: str, advice: str) -> None:
        self._link, self._name, self._running = link, name, False
        self._silence = Silence(link.clock, name, advice)
        self._begin()

    @abstractmethod
    def _begin(self) -> None:
        """Forget all that was heard."""

    def close(self) -> None:
        self._running = False
        self._link.close()

    def start(self) -> None:
        self._link.discard()
        self._begin()
        self._running = True
        self._silence.reset()

    def stop(self) -> None:
        self._running = False

    def _arrived(self, most: int) -> bytes:
        if not self._running:
            raise BenchFault(f"{self._name} is not streaming; call start() first.")
        return self._link.read(most, 0.0)
