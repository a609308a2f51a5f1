"""`calibrate` and `fit` for programs. Quantities are pint quantities, or text with a unit."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from tiprig.bench.choice import BenchChoice
from tiprig.drivers.formats import ReadOptions
from tiprig.drivers.operator import Operator
from tiprig.drivers.recording import Recording
from tiprig.offline.fit import fit_files, setup_for
from tiprig.procedures.results import Result
from tiprig.reports.store.artefact import write_artefact
from tiprig.reports.store.folders import DEFAULT_STORE
from tiprig.run.inputs import Source, StepFiles
from tiprig.run.limits import read_text
from tiprig.run.runner import Finished, Request, Runner
from tiprig.run.terminal import TerminalOperator


def calibrate(
    serial: str,
    bench: str | Path,
    *,
    store: str | Path = DEFAULT_STORE,
    only: Sequence[str] = (),
    plan: str | None = None,
    limits: str | Path | None = None,
    operator: str = "",
    resume: bool = False,
    redo: Sequence[str] = (),
    batch: str = "",
    tip: str | None = None,
    seed: int | None = None,
    faults: Sequence[str] = (),
    prompts: Operator | None = None,
    effects: Sequence[str] = (),
) -> Finished:
    """Run the main job on a bench file, or on `"sim"`. Look at the result's `run.verdict`.

    `prompts` answers the prompts; by default the terminal does, or the simulator's hands.
    """
    sim = bench == "sim"
    path = None if sim else Path(bench)
    choice = BenchChoice(path, sim, tip, seed, _several(faults), effects=_several(effects))
    request = Request(
        serial,
        Path(store),
        plan or "",
        only=_several(only),
        limits=read_text(limits),
        operator=operator,
        resume=resume,
        redo=_several(redo),
        batch=batch,
        simulation=choice.simulation,
    )
    with choice.build(prompts or (None if sim else TerminalOperator())) as built:
        return Runner(built.bench, built.bench_file, request).execute()


def fit(
    sensor: str,
    recordings: Source | Sequence[Source],
    *,
    gravity: Any = None,
    references: Source | Sequence[Source] = (),
    loads: Sequence[Any] = (),
    bench: str | Path | None = None,
    method: str = "best",
    reading: ReadOptions | None = None,
    out: str | Path | None = None,
) -> Result:
    """Fit one sensor to files or recordings. `values` of the result is as `fit --json` prints."""
    forces = [str(load) for load in loads]
    files = StepFiles(
        _several(recordings), _several(references), reading or ReadOptions(), None, forces
    )
    run = fit_files(sensor, files, setup_for(bench, gravity, method=method))
    if out is not None:
        write_artefact(run, Path(out))
    return run.results[run.steps[-1].name]


def _several(given: Any) -> list[Any]:
    return [given] if isinstance(given, str | Path | Recording) else list(given)
