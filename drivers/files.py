"""Files that appear whole or not at all."""

import contextlib
import errno
import os
import secrets
from collections.abc import Iterable
from pathlib import Path

from tiprig.drivers.errors import InputError


def publish(
    path: Path, content: bytes | memoryview | Iterable[bytes], overwrite: bool = False
) -> None:
    """Write under a hidden name, flush to the disk, and only then give the file its name."""
    if os.path.exists(path) and not path.is_file():  # a rename would replace a device or a pipe
        raise InputError(f"{path} is not an ordinary file; name a file to write.")
    partial = path.parent / f".{secrets.token_hex(6)}.partial"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("xb") as file:
            file.writelines([content] if isinstance(content, bytes | memoryview) else content)
            file.flush()
            os.fsync(file.fileno())
        if overwrite:
            os.replace(partial, path)
        else:
            _rename_to_new(partial, path)
    except OSError as error:
        raise InputError(f"Cannot write {path} {_cause(error, partial)}") from error
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()
    _flush_folder(path.parent)


def _cause(error: OSError, partial: Path) -> str:
    said, cure = error.strerror or error, "Choose a folder that is writable."
    if isinstance(error, FileExistsError | NotADirectoryError):
        said = "a file stands where its folder should be"
    elif isinstance(error, PermissionError) and os.path.exists(partial):  # only the rename failed
        said = "it is open in another program, or read-only"
        cure = "Close it there, or choose another name."
    elif error.errno in (errno.ENOSPC, errno.EDQUOT):
        cure = "Make room, or choose a folder that has free space."
    return f"({said}). {cure}"


def _rename_to_new(partial: Path, path: Path) -> None:
    """A hard link is the one portable rename that fails when the name is taken."""
    try:
        os.link(partial, path)
    except OSError:  # taken, or a file system without links, such as FAT and some shares
        if os.path.lexists(path):
            raise InputError(
                f"{path} exists, and is never overwritten. Choose another name."
            ) from None
        os.rename(partial, path)


def _flush_folder(folder: Path) -> None:
    with contextlib.suppress(OSError):  # Windows and some shares cannot flush a folder
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
