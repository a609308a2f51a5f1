"""Bytes to and from an instrument, apart from what they mean."""

import errno
import socket
import sys
import threading
from contextlib import suppress
from typing import Any, Protocol

from tiprig.drivers.clock import Clock, RealClock
from tiprig.drivers.errors import BenchFault

CONNECT_SECONDS = 2.0
SERIAL_BUFFER = 1 << 20
"""Bytes kept for a host that is not reading. Past this, the oldest go."""


class LinkLost(BenchFault):
    """The connection could not be made, or broke."""


class Link(Protocol):
    """Any call but `close` raises `LinkLost` on a link that is broken or not open."""

    name: str
    """The address, for messages."""
    clock: Clock
    """The time in which this link's deadlines run."""

    def open(self) -> None: ...

    def close(self) -> None:
        """Safe when it is not open."""

    def write(self, data: bytes) -> None: ...

    def read(self, size: int, timeout: float) -> bytes:
        """At most `size` bytes; none if nothing comes within `timeout`, which may be 0."""

    def discard(self) -> None:
        """Drop what has arrived and was not read."""


def lost(name: str, cause: object, more: str = "") -> LinkLost:
    reason = str(getattr(cause, "strerror", None) or cause).rstrip(".")
    return LinkLost(
        f"No connection to {name} ({reason}). Check its cable, its power and its address in the "
        f"bench file, and close any other program that uses it. {more}".rstrip()
    )


def _port_advice(port: str, error: Exception) -> str:
    """What else, on this system, keeps a serial port from opening."""
    if sys.platform == "win32" and "://" not in port:
        if "FileNotFoundError" in str(error):
            return "If Device Manager lists no such port, install the adapter's driver."
        return (
            "Windows can take a device that prints from power-on for a serial mouse, and hold its "
            "port: in Device Manager, untick Serial Enumerator in the port's advanced settings."
        )
    denied = getattr(error, "errno", None) == errno.EACCES
    return "This account may not use the port: add it to the group 'dialout'." * denied


class TcpLink:
    def __init__(self, host: str, port: int) -> None:
        self.name = f"{host}:{port}"
        self.clock: Clock = RealClock()
        self._address = (host, port)
        self._socket: socket.socket | None = None

    def open(self) -> None:
        self.close()
        try:
            self._socket = socket.create_connection(self._address, CONNECT_SECONDS)
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        except (OSError, UnicodeError) as error:
            raise lost(self.name, error) from error

    def close(self) -> None:
        if self._socket is not None:
            self._socket.close()
            self._socket = None

    def _connected(self, timeout: float) -> socket.socket:
        if self._socket is None:
            raise lost(self.name, "it is not open")
        self._socket.settimeout(timeout)
        return self._socket

    def write(self, data: bytes) -> None:
        try:
            self._connected(CONNECT_SECONDS).sendall(data)
        except OSError as error:
            raise lost(self.name, error) from error

    def read(self, size: int, timeout: float) -> bytes:
        try:
            data = self._connected(timeout).recv(size)
        except (TimeoutError, BlockingIOError):
            return b""
        except OSError as error:
            raise lost(self.name, error) from error
        if not data:
            raise lost(self.name, "the other end closed it")
        return data

    def discard(self) -> None:
        self.read(1 << 20, 0.0)


class SerialLink:
    """A port, or any URL that pyserial knows.

    A thread empties the port, since the system's own buffer holds under a second of samples.
    """

    def __init__(self, port: str, baud: int) -> None:
        self.name = port
        self.clock: Clock = RealClock()
        self._baud = baud
        self._port: Any = None
        self._pump: threading.Thread | None = None
        self._arrived = threading.Condition()
        self._buffer = bytearray()
        self._broken: object = "it is not open"

    def open(self) -> None:
        import serial

        self.close()
        # pyserial's RFC 2217 client refuses a write timeout.
        patience = None if self.name.startswith("rfc2217:") else CONNECT_SECONDS
        try:
            self._port = serial.serial_for_url(
                self.name, self._baud, timeout=0.005, write_timeout=patience, exclusive=True
            )
        except (OSError, ValueError) as error:
            raise lost(self.name, error, _port_advice(self.name, error)) from error
        self._broken = None
        self._pump = threading.Thread(target=self._empty_port, args=(self._port,), daemon=True)
        self._pump.start()

    def _empty_port(self, port: Any) -> None:
        while self._broken is None:
            data = b""
            try:
                data = port.read(1 << 16)
            except Exception as error:  # the backends share no exception type
                self._broken = error
            with self._arrived:
                self._buffer += data
                del self._buffer[:-SERIAL_BUFFER]
                self._arrived.notify_all()

    def close(self) -> None:
        self._broken = "it is not open"
        if self._pump is not None:
            self._pump.join(CONNECT_SECONDS)
            with suppress(OSError):
                self._port.close()
        self._pump = None
        self._buffer.clear()

    def _check(self) -> None:
        if self._broken is not None:
            raise lost(self.name, self._broken)

    def write(self, data: bytes) -> None:
        self._check()
        try:
            self._port.write(data)
        except OSError as error:
            raise lost(self.name, error) from error

    def read(self, size: int, timeout: float) -> bytes:
        with self._arrived:
            self._arrived.wait_for(lambda: self._buffer or self._broken is not None, timeout)
            if not self._buffer:
                self._check()
            data = bytes(self._buffer[:size])
            del self._buffer[:size]
        return data

    def discard(self) -> None:
        self._check()
        with self._arrived:
            self._buffer.clear()


def __getattr__(name: str) -> Any:
    """Other packages' drivers import every link from here."""
    if name != "VisaLink":
        raise AttributeError(name)
    from tiprig.drivers.wire.visa import VisaLink

    return VisaLink
