"""Where artefacts live: a store is a folder, with one folder for each tip."""

import hashlib
import re
import secrets
import unicodedata
from pathlib import Path
from typing import TYPE_CHECKING

from tiprig.drivers.errors import InputError
from tiprig.drivers.files import publish

if TYPE_CHECKING:
    from tiprig.procedures.run import Run

DEFAULT_STORE = Path("tiprig-store")
LONGEST_SERIAL = 120
_PLAIN = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]{0,63}")
_REST_OF_A_LABEL = re.compile(r" tiprig \S+ \d{4}-\d\d-\d\d [A-Z ()]+$")
_WINDOWS_DEVICE = re.compile(r"con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)


def safe_name(text: str) -> str:
    """`text` where it is a harmless name; else what is legible of it, `+`, and its hash."""
    if _PLAIN.fullmatch(text) and not _WINDOWS_DEVICE.fullmatch(text):
        return text
    letters = "".join(c for c in unicodedata.normalize("NFD", text) if not unicodedata.combining(c))
    legible = re.sub(r"[^A-Za-z0-9]+", "-", letters).strip("-")[:32]
    digest = hashlib.sha256(text.encode("utf-8", "surrogatepass")).hexdigest()
    return f"{legible or 'x'}+{digest[:16]}"


def clean_serial(text: str) -> str:
    """A typed or scanned serial as it is recorded: composed accents, no blanks around it."""
    serial = unicodedata.normalize("NFC", text.replace("\ufeff", "")).strip()
    serial = _REST_OF_A_LABEL.sub("", serial)
    if not serial:
        raise InputError("The serial is empty. Type or scan the serial on the tip.")
    if len(serial) > LONGEST_SERIAL:
        raise InputError(f"The serial is over {LONGEST_SERIAL} characters long. Enter it again.")
    for character in serial:
        if unicodedata.category(character) in ("Cc", "Cf", "Cs", "Zl", "Zp"):
            raise InputError(
                f"The serial {serial!r} holds an invisible character (U+{ord(character):04X}). "
                "Enter it again."
            )
    return serial


def serial_key(serial: str) -> str:
    """Equal for serials that differ only in letter case or in how accents are encoded."""
    folded = unicodedata.normalize("NFD", serial.strip()).casefold()
    capitals = (letter.upper() if letter.isascii() else letter for letter in folded)
    return unicodedata.normalize("NFC", "".join(capitals))


def tip_folder(store: str | Path, serial: str) -> Path:
    """Always directly inside the store, whatever the serial holds. It is not created."""
    return Path(store) / safe_name(serial_key(clean_serial(serial)))


def artefact_path(store: str | Path, run: "Run") -> Path:
    mark = "-simulated" if run.simulated else ""
    return tip_folder(store, run.serial) / f"{safe_name(run.id)}{mark}.h5"


def check_store(store: str | Path, serial: str) -> None:
    """Make the tip's folder, and prove that a file can be saved there as an artefact is."""
    probe = tip_folder(store, serial) / f".{secrets.token_hex(6)}.probe"
    try:
        publish(probe, bytes(4096))
    except InputError as error:
        message = str(error).replace(f"Cannot write {probe}", f"The store {store} is unusable")
        raise InputError(message) from error
    probe.unlink()
