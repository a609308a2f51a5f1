"""One run at a time on a bench. The system frees the locks when their process dies."""

import hashlib
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from tiprig.bench.file import BenchFile
from tiprig.drivers.errors import BenchFault

STAY_AS_SET, SYSTEM_AND_DISPLAY = 0x80000000, 0x3
"""For Windows' SetThreadExecutionState. Newer computers sleep as soon as their display does."""


def _folder() -> Path:
    """One for all accounts, which the temporary folder is not on Windows or macOS."""
    if sys.platform == "win32":  # in ProgramData, one account cannot write another's file
        shared = os.environ.get("PUBLIC") or os.environ.get("PROGRAMDATA") or r"C:\Users\Public"
    else:
        shared = "/tmp"
    return Path(shared, "tiprig-locks")


def _lock_path(address: str) -> Path:
    if os.path.exists(address):  # /dev/serial/by-id/... and /dev/ttyUSB0 are one port
        address = os.path.realpath(address)
    name = address.strip().casefold().replace("localhost", "127.0.0.1")
    name = name.removeprefix("\\\\.\\")  # a long name of a Windows port
    folder = _folder()
    with suppress(FileExistsError):
        folder.mkdir()
        folder.chmod(0o777)  # every account on this computer shares the bench
    return folder / f"{hashlib.sha256(name.encode()).hexdigest()[:24]}.lock"


@contextmanager
def _awake() -> Iterator[None]:
    """A computer that fell asleep would stop watching the motor."""
    if sys.platform == "win32":
        import ctypes

        ctypes.windll.kernel32.SetThreadExecutionState(STAY_AS_SET | SYSTEM_AND_DISPLAY)
        try:
            yield
        finally:
            ctypes.windll.kernel32.SetThreadExecutionState(STAY_AS_SET)
    else:
        yield


@contextmanager
def hold(bench_file: BenchFile) -> Iterator[None]:
    """Lock each instrument's address, so that two copies of a bench file also collide.

    Windows is kept awake meanwhile.
    """
    with ExitStack() as held, _awake():
        for path, address in sorted({_lock_path(a): a for a in bench_file.addresses}.items()):
            try:
                held.enter_context(FileLock(path, timeout=0, mode=0o666, thread_local=False))
            except Timeout:
                raise BenchFault(
                    f"The bench is in use: another run holds {address}. "
                    "Wait for that run to end, or stop it."
                ) from None
            except PermissionError as error:
                raise BenchFault(
                    f"The bench cannot be locked: this account may not write {path}. "
                    "Let every account write to that folder, or delete it."
                ) from error
        yield
