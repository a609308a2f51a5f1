"""Keeps the emulators on loopback for other processes, with a bench file that reaches them."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from tiprig.bench.simulated import SimulatedBench, simulated_bench
from tiprig.drivers.errors import InputError
from tiprig.drivers.files import publish
from tiprig.drivers.sim.emulators.plugs import choose_plugs

HEADING = b"# Written by `tiprig sim serve`, and of use only while that runs.\n"


@contextmanager
def served(
    out: Path,
    seed: int = 0,
    tip: str = "v1",
    faults: Sequence[str] = (),
    using: Sequence[str] = (),
    speed: float = 1.0,
    ptys: bool = True,
    **options: Any,
) -> Iterator[SimulatedBench]:
    """`options` are those of `simulated_bench`.

    The file goes when the serving ends, unless it was edited: its ports will be another's.
    """
    if out.exists() and not out.read_bytes().startswith(HEADING):
        raise InputError(f"{out} exists and is not a served bench's file. Give another --out.")
    transport = "loopback" if ptys else "sockets"
    with simulated_bench(
        seed, tip, faults, transport, using=using, speed=speed, **options
    ) as simulated:
        for name, plug in choose_plugs(tip, using, ()).items():
            if plug.make is not None and plug.wire not in ("tcp", "serial"):
                raise InputError(f"The '{name}' emulator has no wire to be served on; use --sim.")
        content = HEADING + simulated.bench_file.text.encode()
        publish(out, content, overwrite=True)
        try:
            yield simulated
        finally:
            with suppress(OSError):
                if out.read_bytes() == content:
                    out.unlink()
