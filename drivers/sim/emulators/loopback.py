"""Emulators behind real sockets on 127.0.0.1, and behind ptys where the system has them."""

import os
import select
import socket
import sys
import threading
import time
from contextlib import AbstractContextManager, suppress
from typing import Any

from tiprig.drivers.sim.emulators.emulator import Emulator

TICK = 0.01
"""Real seconds between two looks at an emulator that nobody has spoken to."""
BACKLOG = 1 << 22
"""Bytes held for a host that is not reading. Past this they are lost, as on a real line."""
HAS_PTYS = sys.platform != "win32"


class _Port:
    """One emulator, and the one host that it is talking to."""

    def __init__(self, emulator: Emulator) -> None:
        self.emulator, self.outgoing, self.connected = emulator, bytearray(), False
        self.host: Any = None
        """What `select` can wait on for the host's bytes: a socket, or a pty's master."""

    def doors(self) -> list[Any]:
        """What `select` can wait on for a new host."""
        return []

    def serve(self) -> None:
        raise NotImplementedError

    def close(self) -> None:
        raise NotImplementedError

    def _due(self) -> bytearray:
        self.outgoing += self.emulator.transmit()
        del self.outgoing[BACKLOG:]
        return self.outgoing

    def _welcome(self) -> None:
        self.emulator.connect()
        self.connected = True

    def _part(self) -> None:
        if self.connected:
            self.emulator.disconnect()
        self.connected = False
        self.outgoing.clear()


class _SocketPort(_Port):
    def __init__(self, emulator: Emulator) -> None:
        super().__init__(emulator)
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._listener.setblocking(False)
        self.number: int = self._listener.getsockname()[1]

    def doors(self) -> list[Any]:
        return [self._listener]

    def serve(self) -> None:
        try:
            if self.host is not None:
                self._talk(self.host)
            with suppress(BlockingIOError):
                self._admit(self._listener.accept()[0])
        except OSError:
            self._hang_up()

    def _talk(self, client: socket.socket) -> None:
        with suppress(BlockingIOError):
            while data := client.recv(1 << 16):
                self.emulator.receive(data)
            raise ConnectionError("the host has gone")
        with suppress(BlockingIOError):
            if self._due():
                del self.outgoing[: client.send(self.outgoing)]

    def _admit(self, client: socket.socket) -> None:
        if self.host is not None:
            try:
                self._talk(self.host)  # it may have left a moment ago
                if self.emulator.one_client:
                    client.close()
                    return
            except OSError:
                pass
        self._hang_up()
        self.host = client
        client.setblocking(False)
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._welcome()

    def _hang_up(self) -> None:
        if self.host is not None:
            self.host.close()
            self.host = None
        self._part()

    def close(self) -> None:
        self._hang_up()
        self._listener.close()


class _PtyPort(_Port):
    path: str

    def __init__(self, emulator: Emulator) -> None:
        super().__init__(emulator)
        if sys.platform == "win32":
            raise OSError("Windows has no ptys")
        import tty

        master, slave = os.openpty()
        tty.setraw(slave)
        self.path = os.ttyname(slave)
        os.close(slave)  # with no slave open, the master shows when a host comes and goes
        os.set_blocking(master, False)
        self.host = master

    def serve(self) -> None:
        if self.host is None:
            return
        data = self._listen(self.host)
        if data is None:
            self._part()
            return
        try:
            if not self.connected:
                self._welcome()
            if data:
                self.emulator.receive(data)
            due = self._due()
        except ConnectionError:
            self.close()  # the device vanishes, as a USB adapter's does
            return
        with suppress(OSError):
            del due[: os.write(self.host, due)]

    @staticmethod
    def _listen(master: int) -> bytes | None:
        """None while no host has the port open."""
        try:
            return os.read(master, 1 << 16) or None
        except BlockingIOError:
            return b""
        except OSError:
            return None

    def close(self) -> None:
        self._part()
        if self.host is not None:
            os.close(self.host)
            self.host = None


class Loopback:
    """One thread serves every emulator, holding the world's lock while it does."""

    def __init__(self, lock: AbstractContextManager[Any], ptys: bool = HAS_PTYS) -> None:
        self._lock, self._ptys = lock, ptys
        self._ports: list[_Port] = []
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="simulated bench", daemon=True)

    def add_socket(self, emulator: Emulator) -> str:
        """Returns the number of its port."""
        self._ports.append(port := _SocketPort(emulator))
        return str(port.number)

    def add_serial(self, emulator: Emulator) -> str:
        """Returns what pyserial opens: a pty, or a socket where there is none to be had."""
        if self._ptys:
            with suppress(OSError):
                self._ports.append(port := _PtyPort(emulator))
                return port.path
        return f"socket://127.0.0.1:{self.add_socket(emulator)}"

    def start(self) -> None:
        self._thread.start()

    def close(self) -> None:
        self._closing.set()
        if self._thread.is_alive():
            self._thread.join()
        for port in self._ports:
            port.close()

    def _run(self) -> None:
        next_tick = 0.0
        while not self._closing.is_set():
            readers = {door: port for port in self._ports for door in port.doors()}
            readers |= {port.host: port for port in self._ports if port.connected}
            writers = {port.host: port for port in self._ports if port.outgoing}
            wait = max(next_tick - time.perf_counter(), 0.0)
            readable, writable, _ = select.select(list(readers), list(writers), [], wait)
            ready = [*(readers[end] for end in readable), *(writers[end] for end in writable)]
            ticked = time.perf_counter() >= next_tick
            with self._lock:
                for port in self._ports if ticked else ready:
                    port.serve()
            if ticked:
                next_tick = time.perf_counter() + TICK
