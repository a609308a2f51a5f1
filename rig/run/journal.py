"""Finished captures, on disk before the next one starts, so that a run can be resumed.

A journal is a folder beside the tip's artefacts: `run.json`, and one `.npz` for each capture.
Every file appears whole, by rename after fsync.
"""

import errno
import io
import json
import shutil
import zipfile
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from tiprig.drivers.errors import BenchFault, InputError
from tiprig.drivers.files import publish
from tiprig.drivers.recording import Recording
from tiprig.procedures.capture import Capture
from tiprig.procedures.results import plain

FORMAT_VERSION = 1
RESERVE_BYTES = 16 * 2**20
"""Set aside at the start, and given up for the capture that finds the disk full."""

_DISK_FULL = (errno.ENOSPC, errno.EDQUOT)


def _packed(capture: Capture) -> bytes:
    arrays: dict[str, Any] = {}
    streams = {}
    for role, stream in capture.streams.items():
        streams[role] = {"units": stream.units, "info": stream.info, "notes": stream.notes}
        streams[role]["channels"] = list(stream.channels)
        arrays |= {f"{role}.{i}": values for i, values in enumerate(stream.channels.values())}
        if stream.time is not None:
            arrays[f"{role}.time"] = stream.time
    facts = {field.name: getattr(capture, field.name) for field in fields(capture)}
    header = json.dumps(facts | {"streams": streams}, default=plain)
    buffer = io.BytesIO()
    np.savez(buffer, header=np.frombuffer(header.encode(), np.uint8), **arrays)
    return buffer.getvalue()


def _unpacked(path: Path) -> Capture:
    with path.open("rb") as file, np.load(file, allow_pickle=False) as arrays:
        header = json.loads(arrays["header"].tobytes())
        streams = {
            role: Recording(
                arrays.get(f"{role}.time"),
                {name: arrays[f"{role}.{i}"] for i, name in enumerate(stream["channels"])},
                stream["units"],
                stream["info"],
                stream["notes"],
            )
            for role, stream in header["streams"].items()
        }
    return Capture(**{**header, "streams": streams})


class Journal:
    def __init__(self, folder: Path, header: dict[str, Any]) -> None:
        self.folder, self.header = folder, header
        self.ask_for_room: Callable[[str], bool] = lambda message: False
        """Called when a capture cannot be saved at all. True tries again."""

    @classmethod
    def latest(cls, tip_folder: Path, simulated: bool) -> "Journal | None":
        """The tip's newest unfinished run of this kind."""
        return next(reversed(cls.unfinished(tip_folder, simulated)), None)

    @classmethod
    def unfinished(cls, tip_folder: Path, simulated: bool) -> "list[Journal]":
        """Oldest first."""
        found = []
        for path in tip_folder.glob("*.journal/run.json"):
            try:
                header = json.loads(path.read_bytes())
                version, started = header["format_version"], header["started"]
            except (ValueError, KeyError, TypeError) as error:
                raise InputError(f"{path} is damaged. Move its folder away.") from error
            if version > FORMAT_VERSION:
                raise InputError(f"{path.parent} was written by a newer tiprig; upgrade to resume.")
            if header["simulated"] == simulated:
                found.append((started, path.stat().st_mtime_ns, cls(path.parent, header)))
        return [entry[2] for entry in sorted(found, key=lambda entry: entry[:2])]

    def begin(self) -> None:
        """Prove that the store has room, before anything moves."""
        header = json.dumps({"format_version": FORMAT_VERSION, **self.header}, indent=1)
        try:
            publish(self.folder / "reserve", bytes(RESERVE_BYTES), overwrite=True)
            publish(self.folder / "run.json", header.encode(), overwrite=True)
        except InputError as error:
            self.close(needed=True)
            raise InputError(f"The store is unusable. {error}") from error

    def _files(self) -> list[Path]:
        return sorted(self.folder.glob("*.npz"))

    def captures(self) -> tuple[list[Capture], list[str]]:
        """What was kept, in order, and the names of any files that are damaged."""
        kept, damaged = [], []
        for path in self._files():
            try:
                kept.append(_unpacked(path))
            except (zipfile.BadZipFile, ValueError, KeyError, EOFError):
                damaged.append(path.name)
        for capture in kept:
            if not capture.taken:  # the first release did not record it
                capture.operator = self.header["request"]["operator"]
                capture.taken = self.header["started"]
        return kept, damaged

    def keep(self, capture: Capture) -> None:
        """Save a capture, or save again one that has been withdrawn."""
        files, label = self._files(), f"{capture.name}.{capture.attempt}.npz"
        known = [path for path in files if path.name.split("-", 1)[1] == label]
        path = known[0] if known else self.folder / f"{len(files) + 1:04}-{label}"
        content, reserve, spent = _packed(capture), self.folder / "reserve", False
        while True:
            try:
                publish(path, content, overwrite=True)
                break
            except InputError as error:
                spent = getattr(error.__cause__, "errno", 0) in _DISK_FULL and reserve.exists()
                if spent:
                    reserve.unlink()
                elif not self.ask_for_room(f"Capture '{capture.name}' is not saved yet. {error}"):
                    raise BenchFault(f"{error} Then go on with --resume.") from error
        if spent:
            raise BenchFault(
                f"The disk that holds {self.folder} is full. Every finished capture is saved: "
                "make room, then go on with --resume."
            )

    def retire_if_repeated(self, steps: Collection[str]) -> None:
        """Resuming after a later run measured these steps would pass old captures off as new."""
        if any(capture.step in steps for capture in self.captures()[0]):
            (self.folder / "run.json").replace(self.folder / "superseded.json")
            (self.folder / "reserve").unlink(missing_ok=True)

    def close(self, needed: bool) -> None:
        """Remove the journal, unless it holds captures that are still `needed`."""
        with suppress(OSError):
            if needed and self._files():
                (self.folder / "reserve").unlink(missing_ok=True)
            else:
                (self.folder / "run.json").unlink(missing_ok=True)
                shutil.rmtree(self.folder)
