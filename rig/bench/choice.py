"""The bench that a user named: a bench file, or the simulated one."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from tiprig.bench.file import BenchFile, build_bench, load_bench
from tiprig.drivers.bench import Bench
from tiprig.drivers.errors import InputError
from tiprig.drivers.operator import Operator

if TYPE_CHECKING:
    from tiprig.drivers.sim.world.world import World


@dataclass(frozen=True)
class Built:
    bench: Bench
    bench_file: BenchFile
    world: "World | None" = None


@dataclass(frozen=True)
class BenchChoice:
    path: Path | None = None
    sim: bool = False
    tip: str | None = None
    seed: int | None = None
    faults: Sequence[str] = ()
    trace: Path | None = None
    using: Sequence[str] = ()
    effects: Sequence[str] = ()
    sim_bench: str = ""
    repeats: str = ""

    def __post_init__(self) -> None:
        if self.sim == (self.path is not None):
            raise InputError("Name one bench: --bench FILE (see `tiprig init`), or --sim.")
        if not self.sim and (self.seed is not None or self.faults):
            raise InputError("--seed and --fault go with --sim only.")
        if not self.sim and self.using:
            raise InputError("--using goes with --sim only; a bench file names its own drivers.")
        if not self.sim and (self.effects or self.sim_bench or self.repeats):
            raise InputError("--effects, --sim-bench and --sim-repeats go with --sim only.")
        if self.tip not in (None, "v1", "v2"):
            raise InputError(f"The tip model is v1 or v2, not '{self.tip}'.")

    @property
    def simulation(self) -> str:
        return f"simulated tip {self.tip or 'v1'}, seed {self.seed or 0}" if self.sim else ""

    @contextmanager
    def build(self, operator: Operator | None, speed: float | None = None) -> Iterator[Built]:
        """Not yet open. On the simulated bench `operator` only looks on, and time runs `speed`
        times as fast as life, or as fast as it can."""
        if self.path is None:
            from tiprig.bench.simulated import simulated_bench

            with simulated_bench(
                self.seed or 0,
                self.tip or "v1",
                self.faults,
                trace=self.trace,
                using=self.using,
                speed=speed,
                audience=operator,
                effects=self.effects,
                kind=self.sim_bench or "full",
                repeats=self.repeats or "accept",
            ) as simulated:
                yield Built(simulated.bench, simulated.bench_file, simulated.world)
            return
        bench_file = load_bench(self.path)
        model = bench_file.setup().tip_model
        if self.tip not in (None, model):
            raise InputError(f"--tip is {self.tip}, but {self.path} is wired for '{model}'.")
        yield Built(build_bench(bench_file, operator, self.trace), bench_file)
