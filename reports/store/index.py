"""A summary of every artefact in a store, cached. The cache can always be thrown away."""

import contextlib
import dataclasses
import hashlib
import json
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from tiprig.drivers.errors import InputError
from tiprig.drivers.files import publish
from tiprig.procedures.results import Result, plain
from tiprig.reports.coefficients import CALIBRATED_STEPS, VECTOR_STEPS, Entry, entries, numbers
from tiprig.reports.store import notices
from tiprig.reports.store.folders import safe_name

_VERSION = b"5"
"""Raise it when a summary changes, or a new artefact format becomes readable."""
_BULKY = re.compile("budget|uncertainty|verification|checkpoints|runs|friction")


@dataclass(frozen=True)
class Summary:
    path: str
    id: str
    serial: str
    simulated: bool
    model: str
    kind: str
    measured: str
    """When the captures were made, which for a reanalysis is not when it started."""
    finished: str
    operator: str
    verdict: str
    partial: bool
    original: str
    """The id of the run that this one reanalyses."""
    steps: list[str]
    """Those that gave coefficients."""
    coefficients: dict[str, tuple[float, float, str]]
    """(value, expanded uncertainty, unit) by a name such as `accel.bias.x`."""
    sensors: dict[str, dict[str, Any]]
    """By step, the values that correct a reading, and its `in_use` where that can be told."""
    batch: str
    note: str
    operators: list[str]
    """All who took a step."""
    redone: str
    """The id of the run whose other steps this one kept."""
    certificates: dict[str, str]
    """Of each reference that it relied on."""
    arrival: list[dict[str, Any]]
    """The fields of each `arrival.Excess`."""
    void: dict[str, str]


def scan(store: Path) -> tuple[list[Summary], dict[str, str]]:
    """The artefacts under `store`, and for each file that cannot be used, why."""
    known = _load(store)
    current: dict[str, Any] = {}
    summaries: list[Summary] = []
    damaged: dict[str, str] = {}
    files = list(artefact_files(store, damaged, (".h5", notices.SUFFIX)))
    voids = {Path(path).stem: Path(path) for path in files if path.endswith(notices.SUFFIX)}
    for path in (path for path in files if not path.endswith(notices.SUFFIX)):
        name = path.removeprefix(str(store))
        try:
            status = os.stat(path)
            stamp = [status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino]
            fresh = name in known and known[name][0] == stamp
            current[name] = known[name] if fresh else [stamp, _summarise(path)]
        except (OSError, InputError) as error:
            damaged[path] = str(error)
            continue
        fields = current[name][1]
        if voids and (notice := voids.get(safe_name(fields["id"]))):
            fields = fields | {"void": notices.read_notice(notice)}
        summaries.append(Summary(path, **fields))
    if current != known:
        _save(store, current)
    return summaries, damaged


def artefact_files(
    store: Path, damaged: dict[str, str], suffixes: tuple[str, ...] = (".h5",)
) -> Iterator[str]:
    """Each .h5 file that is not hidden. A folder that cannot be listed goes into `damaged`."""

    def unreadable(error: OSError) -> None:
        if not isinstance(error, FileNotFoundError):
            damaged[error.filename] = f"Cannot list {error.filename} ({error.strerror})."

    visited = set()
    for folder, inner, names in os.walk(store, onerror=unreadable, followlinks=True):
        real = os.path.realpath(folder)
        if real in visited:  # a link that loops
            inner.clear()
            continue
        visited.add(real)
        inner[:] = sorted(name for name in inner if not name.startswith("."))
        for name in sorted(names):
            if name.lower().endswith(suffixes) and not name.startswith("."):
                yield os.path.join(folder, name)


def _summarise(path: str) -> dict[str, Any]:
    from tiprig.reports.arrival import excesses
    from tiprig.reports.good_to import good_to
    from tiprig.reports.standing import measured, operators, references_used
    from tiprig.reports.store.artefact import read_artefact

    run = read_artefact(path, captures=False)
    listed = run.setup.references
    steps = [step for step in CALIBRATED_STEPS if step in run.results]
    # The fields that a run has too, but for those that are given below in a shorter form.
    copied = (field.name for field in dataclasses.fields(Summary) if hasattr(run, field.name))
    return {name: getattr(run, name) for name in copied} | {
        "measured": measured(run),
        "model": run.setup.tip_model,
        "original": run.original.get("id", ""),
        "steps": steps,
        "sensors": {
            step: plain(_applied(run.results[step].values) | {"in_use": good_to(run, step) or {}})
            for step in steps
        },
        "operators": operators(run),
        "redone": run.redone.get("id", ""),
        "certificates": {
            n: getattr(listed.get(n), "certificate", "") for n in references_used(run)
        },
        "arrival": [vars(excess) for excess in excesses(run)],
        "void": {} if notices.notice_for(Path(path), run.id, run.serial) else run.void,
        "coefficients": {
            f"{step}.{name}": stated
            for step in steps
            for name, stated in _comparable(step, run.results[step])
        },
    }


def _applied(values: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in values.items() if not _BULKY.search(key)}


def _comparable(step: str, result: Result) -> Iterator[tuple[str, list[Any]]]:
    """The coefficients that mean the same in every run. A force curve's knots move."""
    for entry in entries(result.values, result.units):
        values, spread = numbers(entry.value), numbers(entry.uncertainty)
        if values is None or spread is None or spread.shape != values.shape:
            continue
        names = _element_names(step, entry, result)
        for name, value, size in zip(names, values.flat, spread.flat, strict=False):
            if np.isfinite(value + size):
                yield name, [float(value), float(size), entry.unit]


def _element_names(step: str, entry: Entry, result: Result) -> list[str]:
    shape = np.shape(entry.value)
    if entry.keys == ("checkpoints", "readings"):
        return [f"reading.{load:g}N" for load in result.values["checkpoints"]["loads"]]
    if step in VECTOR_STEPS and set(shape) == {3}:
        return [f"{entry.name}.{''.join('xyz'[i] for i in at)}" for at in np.ndindex(shape)]
    return [] if shape else [entry.name]


def _places(store: Path) -> Iterator[Path]:
    """In the store; for a read-only store, in the user's cache."""
    yield store / ".index"
    from platformdirs import user_cache_path

    name = hashlib.sha256(os.fsencode(store.resolve())).hexdigest()[:24]
    yield user_cache_path("tiprig") / "history" / name


def _seal(body: bytes) -> bytes:
    return hashlib.sha256(_VERSION + body).hexdigest().encode()


def _load(store: Path) -> dict[str, Any]:
    newest_first = []
    for place in _places(store):
        with contextlib.suppress(OSError):
            newest_first.append((-place.stat().st_mtime_ns, place.read_bytes()))
    for _, content in sorted(newest_first):
        seal, _, body = content.partition(b"\n")
        if seal == _seal(body):
            return dict(json.loads(body))
    return {}


def _save(store: Path, index: dict[str, Any]) -> None:
    if not store.is_dir():
        return
    body = json.dumps(index, separators=(",", ":")).encode()
    for place in _places(store):
        with contextlib.suppress(InputError):
            return publish(place, _seal(body) + b"\n" + body, overwrite=True)
