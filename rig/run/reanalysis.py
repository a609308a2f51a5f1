"""New artefacts from the raw captures of old ones."""

import os
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from multiprocessing import get_context
from pathlib import Path

from tiprig.drivers.errors import InputError, TiprigError
from tiprig.procedures import catalogue
from tiprig.procedures.run import Run
from tiprig.reports.standing import measured
from tiprig.reports.store.artefact import read_with_checksum, write_artefact
from tiprig.reports.store.folders import artefact_path
from tiprig.reports.store.index import artefact_files
from tiprig.run import analysis, limits
from tiprig.run.record import log, new_run, now


@dataclass(frozen=True)
class Reanalysed:
    original: Path
    artefact: Path | None = None
    was: str = ""
    verdict: str = ""
    error: str = ""
    void: str = ""
    """Why the original was withdrawn. Its reanalysis is void too."""


def reanalysed(old: Run, limits_text: str | None = None, method: str = "") -> Run:
    """The same captures through today's analysis, by the old limits unless others are given.

    A run that ended early stays as it ended: a fault or a stop is never analysed away.
    """
    fresh = new_run(
        old.serial, old.simulated, replace(old.setup, method=method or old.setup.method)
    )
    run = replace(
        old,
        id=fresh.id,
        started=fresh.started,
        software=fresh.software,
        setup=fresh.setup,
        steps=[replace(step) for step in old.steps],
        results={},
        as_found=[],
        log=list(old.log),
        reasons=list(old.reasons) if old.verdict == "fault" else [],
        original={"id": old.id, "started": measured(old)},
    )
    log(run, f"Reanalysed run {old.id}, made by {old.software}.")
    chosen = analysis.limits_used(old) if limits_text is None else limits.parse(limits_text)
    for step in run.steps:
        if step.status == "done":
            try:
                analysis.analyse(run, catalogue.procedure(step.procedure), chosen)
            except InputError as refusal:
                step.status, step.detail = "refused", str(refusal)
    if old.verdict != "none" or limits_text is not None or len(run.results) < len(old.results):
        analysis.conclude(run, chosen)
        run.reasons = list(dict.fromkeys(run.reasons))
    run.finished = now()
    return run


def _reanalyse_file(
    path: Path, store: Path | None, limits_text: str | None, method: str
) -> Reanalysed:
    try:
        old, checksum = read_with_checksum(path)
        run = reanalysed(old, limits_text, method)
        run.original |= {"file": path.name, "checksum": checksum}
        target = artefact_path(store or path.parent, replace(run, serial=run.serial or "unnamed"))
        if store is None:
            target = path.with_name(target.name)
        write_artefact(run, target)
    except (TiprigError, OSError) as error:
        return Reanalysed(path, error=str(error))
    return Reanalysed(path, target, old.verdict, run.verdict, void=run.void.get("reason", ""))


def _artefacts(paths: Sequence[Path]) -> list[Path]:
    found: dict[Path, Path] = {}
    for path in paths:
        unlisted: dict[str, str] = {}
        inside = list(map(Path, artefact_files(path, unlisted))) if path.is_dir() else [path]
        if unlisted:
            raise InputError(f"{' '.join(unlisted.values())} Check its access, or name the files.")
        if not inside:
            raise InputError(f"{path} holds no artefact (.h5).")
        found |= {file.resolve(): file for file in inside}
    return list(found.values())


def reanalyse_files(
    paths: Sequence[Path],
    store: Path | None = None,
    limits_text: str | None = None,
    method: str = "",
    jobs: int | None = None,
) -> Iterator[Reanalysed]:
    """Files or folders, on all cores. One bad file does not stop the others."""
    limits.parse(limits_text or "")
    files = _artefacts(paths)
    work = partial(_reanalyse_file, store=store, limits_text=limits_text, method=method)
    workers = min(jobs or os.cpu_count() or 1, len(files))
    if workers == 1:
        yield from map(work, files)
    else:
        with ProcessPoolExecutor(workers, get_context("spawn")) as pool:
            yield from pool.map(work, files)
