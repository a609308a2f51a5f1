"""Finished captures, on disk before the next one starts, so that a run can be resumed.

A journal is a folder beside the tip's artefacts: `run.json`, and one `.npz` for each capture.
Every file appears whole, by rename after fsync.
"""

import errno
import io
import json
import os
import shutil
import sys
import zipfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from tiprig.drivers.errors import BenchFault, InputError
from tiprig.drivers.recording import Recording
from tiprig.procedures.capture import Capture
from tiprig.procedures.results import plain

FORMAT_VERSION = 1
RESERVE_BYTES = 16 * 2**20
"""Set aside at the start, and given up for the capture that finds the disk full."""

_DISK_FULL = (errno.ENOSPC, errno.EDQUOT)


def _write_whole(path: Path, content: bytes) -> None:
    partial = path.with_suffix(".partial")
    try:
        with partial.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
    _sync_folder(path.parent)


def _sync_folder(folder: Path) -> None:
    if sys.platform != "win32":
        with suppress(OSError):  # some network shares cannot
            handle = os.open(folder, os.O_RDONLY)
            try:
                os.fsync(handle)
            finally:
                os.close(handle)


def _packed(capture: Capture) -> bytes:
    arrays: dict[str, Any] = {}
    streams = {}
    for role, stream in capture.streams.items():
        streams[role] = {"units": stream.units, "info": stream.info, "notes": stream.notes}
        streams[role]["channels"] = list(stream.channels)
        arrays |= {f"{role}.{i}": values for i, values in enumerate(stream.channels.values())}
        if stream.time is not None:
            arrays[f"{role}.time"] = stream.time
    header = json.dumps({**vars(capture), "streams": streams}, default=plain)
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
        return max(found, key=lambda entry: entry[:2])[2] if found else None

    def begin(self) -> None:
        """Prove that the store can be written and has room, before anything moves."""
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            _write_whole(self.folder / "reserve", bytes(RESERVE_BYTES))
            header = {"format_version": FORMAT_VERSION, **self.header}
            _write_whole(self.folder / "run.json", json.dumps(header, indent=1).encode())
        except OSError as error:
            self.close(needed=True)
            raise InputError(
                f"The store cannot be written at {self.folder.parent}: {error.strerror}. "
                "Make room, or choose another folder with --store."
            ) from error
        _sync_folder(self.folder.parent)
        _sync_folder(self.folder.parent.parent)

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
        return kept, damaged

    def keep(self, capture: Capture) -> None:
        """Save a capture, or save again one that has been withdrawn."""
        files, label = self._files(), f"{capture.name}.{capture.attempt}.npz"
        known = [path for path in files if path.name.split("-", 1)[1] == label]
        path = known[0] if known else self.folder / f"{len(files) + 1:04}-{label}"
        content, reserve, spent = _packed(capture), self.folder / "reserve", False
        while True:
            try:
                _write_whole(path, content)
                break
            except OSError as error:
                if error.errno in _DISK_FULL and reserve.exists():
                    reserve.unlink()
                    spent = True
                    continue
                message = f"Capture '{capture.name}' cannot be saved in {self.folder}: "
                message += f"{error.strerror}."
                if not self.ask_for_room(message):
                    raise BenchFault(f"{message} Mend the store, then use --resume.") from error
                spent = False
        if spent:
            raise BenchFault(
                f"The disk that holds {self.folder} is full. Every finished capture is saved: "
                "make room, then go on with --resume."
            )

    def close(self, needed: bool) -> None:
        """Remove the journal, unless it holds captures that are still `needed`."""
        with suppress(OSError):
            if needed and self._files():
                (self.folder / "reserve").unlink(missing_ok=True)
            else:
                (self.folder / "run.json").unlink(missing_ok=True)
                shutil.rmtree(self.folder)
