"""A VISA resource as a link, through its maker's library or through pyvisa-py."""

import queue
import re
import threading
from contextlib import suppress
from typing import Any

from tiprig.drivers.clock import Clock, RealClock
from tiprig.drivers.errors import BenchFault, install_command
from tiprig.drivers.wire.link import CONNECT_SECONDS, lost

VISA_GRACE = 1.0
MAKERS = "the maker's VISA (for a U2300A: Keysight IO Libraries Suite and the U2300A driver)"


def _said(error: Exception) -> str:
    return " ".join(str(error).split()).partition(". ")[0].rstrip(".")[:200]


class VisaLink:
    """A VISA resource, opened by its name. A read ends at `size` bytes or at a line feed.

    With no `library`, the maker's is used where one is installed. A plain socket needs none.
    """

    def __init__(self, resource: str, library: str = "") -> None:
        self.name = resource
        self.clock: Clock = RealClock()
        self._library = library or "@py" * resource.upper().endswith("::SOCKET")
        self._resource: Any = None

    def open(self) -> None:
        import pyvisa

        self.close()
        try:
            manager = pyvisa.ResourceManager(self._library)
        except Exception as error:  # each backend raises its own types
            raise BenchFault(
                f"No VISA library could be loaded for {self.name} ({_said(error)}). Install "
                f"{MAKERS}, with the same 32 or 64 bits as Python, or correct visa_library."
            ) from error
        try:
            self._resource = manager.open_resource(
                self.name, open_timeout=int(1000 * CONNECT_SECONDS), read_termination="\n"
            )
        except Exception as error:  # pyvisa-py raises even a bare Exception here
            raise self._not_opened(error) from error

    def _not_opened(self, error: Exception) -> BenchFault:
        usb = self.name.upper().startswith("USB")
        if re.search(r"\binstall|No backend|No module named", str(error), re.IGNORECASE):
            without = f"; or PyUSB and libusb, with: {install_command('usb')}" * usb
            forced = " Then take visa_library out of the bench file." * (self._library == "@py")
            return BenchFault(
                f"This computer lacks the software to reach {self.name} ({_said(error)}). "
                f"Install {MAKERS}{without}.{forced}"
            )
        return lost(self.name, _said(error), f"Over USB it may also need {MAKERS}." * usb)

    def close(self) -> None:
        resource, self._resource = self._resource, None
        if resource is not None:
            with suppress(Exception):  # a device that was pulled out cannot be closed
                resource.close()

    def _opened(self, timeout: float) -> Any:
        if self._resource is None:
            raise lost(self.name, "it is not open")
        self._resource.timeout = max(1, round(1000 * timeout))
        return self._resource

    def write(self, data: bytes) -> None:
        import pyvisa

        try:
            self._opened(CONNECT_SECONDS).write_raw(data)
        except (OSError, ValueError, pyvisa.Error) as error:
            raise lost(self.name, error) from error

    def read(self, size: int, timeout: float) -> bytes:
        """In a thread, since VISA's own timeout starts afresh while bytes trickle in."""
        import pyvisa

        resource = self._opened(timeout)
        outcome: queue.SimpleQueue[bytes | Exception] = queue.SimpleQueue()

        def work() -> None:
            try:
                outcome.put(bytes(resource.read_bytes(size, break_on_termchar=True)))
            except Exception as error:  # the backends share no exception type
                outcome.put(error)

        threading.Thread(target=work, daemon=True).start()
        try:
            result = outcome.get(timeout=timeout + VISA_GRACE)
        except queue.Empty:
            self.close()
            raise lost(self.name, "its reply did not end in time") from None
        if isinstance(result, bytes):
            return result
        if getattr(result, "error_code", None) == pyvisa.constants.StatusCode.error_timeout:
            return b""
        raise lost(self.name, result) from result

    def discard(self) -> None:
        """A device clear. A new socket has nothing to clear, nor has a backend that lacks one."""
        import pyvisa

        if not self.name.upper().endswith("::SOCKET"):
            with suppress(OSError, NotImplementedError, pyvisa.Error):
                self._opened(CONNECT_SECONDS).clear()
