"""The HDF5 artefact: one sealed file for each run.

HDF5 works on a Python file object here, never on a path. So it takes no file lock, and a full
disk or a crash cannot leave it with half a file.
"""

import contextlib
import io
import json
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import h5py
import numpy as np

from tiprig.drivers.errors import InputError
from tiprig.drivers.files import publish
from tiprig.drivers.formats.makers import seal
from tiprig.drivers.formats.makers.artefact import FORMAT_VERSION, SIGNATURE, too_new
from tiprig.procedures.run import Run
from tiprig.reports.coefficients import check_coefficients
from tiprig.reports.store.hdf5_layout import lay_out
from tiprig.reports.store.json_record import from_json
from tiprig.reports.store.notices import notice_for

_RESTORE = "Restore it from a backup, or calibrate the tip again."


class ArtefactError(InputError):
    """The file is not an artefact that can be trusted."""


def write_artefact(run: Run, path: str | Path) -> str:
    """Save the whole run under a name that must be new. Returns the checksum."""
    for step, result in run.results.items():
        check_coefficients(step, result.values)
    buffer = io.BytesIO()
    # The earliest HDF5 format opens in any MATLAB, and lets the seal be filled in afterwards.
    with h5py.File(buffer, "w", libver=("earliest", "v108")) as file:
        file.attrs["checksum"] = np.bytes_(seal.BLANK_SEAL)
        file.attrs["format_version"] = FORMAT_VERSION
        lay_out(run, file)
    content = buffer.getbuffer()
    checksum = seal.fill_in(content)
    publish(Path(path), content)
    return checksum


def verify_artefact(path: str | Path) -> str:
    """The checksum, once every byte of the file has been found to agree with it."""
    with _opened(path, verify=True) as (_, checksum):
        return checksum


def read_artefact(path: str | Path, captures: bool = True, verify: bool = True) -> Run:
    """The run as it was saved. `verify=False` salvages what it can from a changed file."""
    return read_with_checksum(path, captures, verify)[0]


def read_with_checksum(
    path: str | Path, captures: bool = True, verify: bool = True
) -> tuple[Run, str]:
    """The run and its checksum, from one opening of the file."""
    with _opened(path, verify) as (file, checksum):
        tree = json.loads(file["record"][()])
        if not captures:
            tree["captures"] = []
        run: Run = from_json(tree, Run, lambda name: file[name][()])
        run.void = notice_for(Path(path), run.id, run.serial) or run.void
        return run, checksum


@contextlib.contextmanager
def _opened(path: str | Path, verify: bool) -> Iterator[tuple[h5py.File, str]]:
    with _open_bytes(path) as raw:
        head = raw.read(len(SIGNATURE))
        sums = seal.stated_and_actual(raw)
        if sums is None and head != SIGNATURE:
            raise _foreign(path, "is not an HDF5 file" if head else "is empty")
        checksum = sums[1] if sums else ""
        intact = sums is not None and sums[0] == checksum
        try:
            with h5py.File(raw, "r") as file:
                if sums is None and not {"format_version", "serial"} <= set(file.attrs):
                    raise _foreign(path, "is an HDF5 file of another program")
                if refusal := too_new(path, int(file.attrs["format_version"]), intact):
                    raise ArtefactError(refusal)
                if verify and not intact:
                    raise ArtefactError(f"{path} {seal.CHANGED} {_RESTORE}")
                yield file, checksum
        except ArtefactError:
            raise
        except Exception as error:  # damage can surface as nearly any type
            raise ArtefactError(f"{path} is damaged or cut short. {_RESTORE}") from error


def _open_bytes(path: str | Path) -> BinaryIO:
    if not Path(path).is_file():
        raise _foreign(path, "is not a file" if Path(path).exists() else "does not exist")
    try:
        return Path(path).open("rb")
    except OSError as error:
        raise InputError(f"Cannot read {path} ({error.strerror}). Check its access.") from error


def _foreign(path: str | Path, what: str) -> ArtefactError:
    return ArtefactError(f"{path} {what}; give the .h5 artefact of a tiprig calibration or fit.")
