"""Reading and writing a long table, beside `pandas.read_csv` on the same file.

Each read runs in a fresh process, so that its peak memory is its own.
Run: python benchmarks/reading.py [--rows 1000000] [--repeats 5]
"""

import argparse
import multiprocessing
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tiprig.drivers.formats import read_recording, write_table
from tiprig.drivers.recording import Recording, axes

UNITS = {
    **dict.fromkeys(axes("acc"), "m/s^2"),
    **dict.fromkeys(axes("gyr"), "rad/s"),
    **dict.fromkeys(("force", "incl_x", "incl_y"), "V"),
}
EIGHT_HOURS = 8 * 3600 * 100
READERS: dict[str, Callable[[Path], Any]] = {"pandas": pd.read_csv, "tiprig": read_recording}


def timed(work: Callable[[], Any]) -> tuple[float, float]:
    wall, cpu = time.perf_counter(), time.process_time()
    work()
    return time.perf_counter() - wall, time.process_time() - cpu


def peak_megabytes() -> float:
    if sys.platform != "linux":
        return float("nan")
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith("VmHWM")) / 1e3


def write(path: Path, rows: int, decimals: int) -> tuple[float, float]:
    random = np.random.default_rng(0)
    channels = {name: random.normal(size=rows).round(decimals) for name in UNITS}
    return timed(lambda: write_table(path, Recording(np.arange(rows) / 100, channels, UNITS)))


def read(reader: str, path: Path, rows: int) -> tuple[float, float, float]:
    def work() -> None:
        assert len(READERS[reader](path)) == rows

    before = peak_megabytes()
    return *timed(work), peak_megabytes() - before


def fresh(function: Callable[..., Any], *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def compare(path: Path, rows: int, decimals: int, repeats: int) -> Any:
    wall, cpu = fresh(write, path, rows, decimals)
    print(f"{rows:,} rows, {decimals} decimals, {path.stat().st_size / 1e6:.0f} MB")
    print(f"  write_table  {wall:6.2f} s wall {cpu:6.2f} s CPU")
    runs = [[fresh(read, reader, path, rows) for reader in READERS] for _ in range(repeats)]
    best = np.min(runs, axis=0)
    for reader, (wall, cpu, memory) in zip(READERS, best, strict=True):
        print(f"  {reader:11}  {wall:6.2f} s wall {cpu:6.2f} s CPU {memory:6.0f} MB")
    print("  tiprig/pandas {:5.2f}   wall {:6.2f}   CPU {:6.2f}".format(*best[1] / best[0]))
    return best[1]


def untidy(path: Path, rows: int) -> None:
    """The table at `path`, as it may really come."""
    clean = path.read_bytes()
    kinds = {
        "semicolons, decimal commas": clean.translate(bytes.maketrans(b",.", b";,")),
        "a last line cut short": clean + b"1e9,0.1",
    }
    for kind, content in kinds.items():
        path.write_bytes(content)
        wall, cpu, _ = np.min([fresh(read, "tiprig", path, rows) for _ in range(3)], axis=0)
        print(f"  tiprig       {wall:6.2f} s wall {cpu:6.2f} s CPU with {kind}")


def logs(path: Path, rows: int) -> None:
    """Six channels as the Arduino IDE saves them, stamped in bursts of four."""
    samples = np.random.default_rng(0).integers(-9999, 9999, (rows, 6)).tolist()
    ticks = [index // 4 * 4 for index in range(rows)]
    stamps = [f"{t // 360_000:02}:{t // 6000 % 60:02}:{t % 6000 / 100:06.3f} -> " for t in ticks]
    for kind, cell in (("stamps", "{1}"), ("stamps and labels", "c{0}:{1}")):
        lines = (",".join(cell.format(*pair) for pair in enumerate(row)) for row in samples)
        path.write_text("".join(f"{s}{line}\n" for s, line in zip(stamps, lines, strict=True)))
        wall, cpu, _ = fresh(read, "tiprig", path, rows)
        print(f"  tiprig       {wall:6.2f} s wall {cpu:6.2f} s CPU, {rows:,} lines with {kind}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--repeats", type=int, default=5, help="the best of these is shown")
    options = parser.parse_args()
    print(f"pandas {pd.__version__}, 10 columns")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.csv")
        small = compare(path, options.rows, 6, options.repeats)
        untidy(path, options.rows)
        logs(path, options.rows // 10)
        large = compare(path, 10 * options.rows, 6, min(2, options.repeats))
        print(
            "Ten times the rows: {:.1f}x wall, {:.1f}x CPU, {:.1f}x memory".format(*large / small)
        )
        compare(path, EIGHT_HOURS, 16, 1)


if __name__ == "__main__":
    main()
