"""Files that appear whole or not at all, and names that are safe on every file system."""

import contextlib
import hashlib
import os
import re
import secrets
import unicodedata
from pathlib import Path

from tiprig.drivers.errors import InputError

_PLAIN = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]{0,63}")
_WINDOWS_DEVICE = re.compile(r"con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)


def safe_name(text: str) -> str:
    """`text` where it is a harmless name; else what is legible of it, `+`, and its hash."""
    if _PLAIN.fullmatch(text) and not _WINDOWS_DEVICE.fullmatch(text):
        return text
    letters = "".join(c for c in unicodedata.normalize("NFD", text) if not unicodedata.combining(c))
    legible = re.sub(r"[^A-Za-z0-9]+", "-", letters).strip("-")[:32]
    digest = hashlib.sha256(text.encode("utf-8", "surrogatepass")).hexdigest()
    return f"{legible or 'x'}+{digest[:16]}"


def publish(path: Path, content: bytes | memoryview, overwrite: bool = False) -> None:
    """Write under a hidden name, flush to the disk, and only then give the file its name."""
    partial = path.parent / f".{secrets.token_hex(6)}.partial"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if overwrite:
            os.replace(partial, path)
        else:
            _rename_to_new(partial, path)
    except OSError as error:
        cause = error.strerror or error
        if isinstance(error, FileExistsError | NotADirectoryError):
            cause = "a file stands where its folder should be"
        raise InputError(
            f"Cannot write {path} ({cause}). Choose a folder that is writable and has free space."
        ) from error
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()
    _flush_folder(path.parent)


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
