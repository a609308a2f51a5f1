"""The instrument's end of a wire, and how one is plugged into the simulated bench."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

from tiprig.drivers.clock import Clock
from tiprig.drivers.wire.link import lost

if TYPE_CHECKING:
    from tiprig.drivers.sim.world.world import World


class Emulator:
    """Has no thread: it works out what is due whenever it is asked.

    A method raises `ConnectionError` to refuse or break the connection.
    """

    one_client = False
    """Whether a second host is refused. Otherwise it takes the first one's place."""

    def connect(self) -> None:
        """A host has connected. Nothing meant for an earlier one may reach it."""

    def disconnect(self) -> None:
        """The host has gone."""

    def receive(self, data: bytes) -> None:
        """Bytes from the host, cut anywhere."""

    def transmit(self) -> bytes:
        """The bytes that have become due since the last call."""
        raise NotImplementedError

    def discard(self) -> None:
        """The host has dropped what it had not read, so that need not be worked out."""
        self.transmit()


@dataclass(frozen=True)
class Plug:
    """How a driver joins the simulated bench."""

    role: str
    table: Callable[["World", str], str]
    """Its keys in the bench file, but `driver`, given the address that reaches its emulator:
    a port number for `tcp`, a pyserial port or URL for `serial`."""
    make: Callable[["World"], Any] | None = None
    """Its `Emulator`; with no `wire`, what the driver gets as `Wiring.stand_in`."""
    wire: Literal["tcp", "serial", "memory", None] = None
    """What the emulator is served on. `memory` is for one that can only run in the process."""


class MemoryLink:
    """A link straight to an emulator. Waiting on it passes simulated time."""

    def __init__(self, emulator: Emulator, clock: Clock, name: str) -> None:
        self.emulator, self.clock, self.name = emulator, clock, name
        self._buffer = bytearray()
        self._open = False

    def open(self) -> None:
        self.close()
        try:
            self.emulator.connect()
        except ConnectionError as error:
            raise lost(self.name, error) from error
        self._open = True

    def close(self) -> None:
        if self._open:
            self._open = False
            self.emulator.disconnect()
        self._buffer.clear()

    def _call(self, action: Callable[..., Any], *arguments: bytes) -> Any:
        if not self._open:
            raise lost(self.name, "it is not open")
        try:
            return action(*arguments)
        except ConnectionError as error:
            self.close()
            raise lost(self.name, error) from error

    def write(self, data: bytes) -> None:
        self._call(self.emulator.receive, data)

    def read(self, size: int, timeout: float) -> bytes:
        while not self._buffer:
            self._buffer += self._call(self.emulator.transmit)
            if self._buffer or timeout <= 0:
                break
            self.clock.sleep(min(max(timeout, 1e-6), 0.02))
            timeout -= 0.02
        data = bytes(self._buffer[:size])
        del self._buffer[:size]
        return data

    def discard(self) -> None:
        self._buffer.clear()
        self._call(self.emulator.discard)
