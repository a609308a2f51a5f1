"""One run at a time on a bench. The system frees the locks when their process dies."""

import hashlib
import os
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Protocol

from filelock import FileLock, Timeout

from tiprig.drivers.errors import BenchFault


class Addressed(Protocol):
    @property
    def addresses(self) -> Iterable[str]: ...


def _lock_path(address: str) -> Path:
    if os.path.exists(address):  # /dev/serial/by-id/... and /dev/ttyUSB0 are one port
        address = os.path.realpath(address)
    name = address.strip().casefold().replace("localhost", "127.0.0.1")
    folder = Path(tempfile.gettempdir(), "tiprig-locks")
    with suppress(FileExistsError):
        folder.mkdir()
        folder.chmod(0o777)  # every account on this computer shares the bench
    return folder / f"{hashlib.sha256(name.encode()).hexdigest()[:24]}.lock"


@contextmanager
def hold(bench_file: Addressed) -> Iterator[None]:
    """Lock each instrument's address, so that two copies of a bench file also collide."""
    with ExitStack() as held:
        for path, address in sorted({_lock_path(a): a for a in bench_file.addresses}.items()):
            try:
                held.enter_context(FileLock(path, timeout=0, mode=0o666, thread_local=False))
            except Timeout:
                raise BenchFault(
                    f"The bench is in use: another run holds {address}. "
                    "Wait for that run to end, or stop it."
                ) from None
        yield
