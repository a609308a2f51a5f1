"""Everything that a front end can hand out for one run, by name."""

from pathlib import Path
from typing import NamedTuple

from tiprig.drivers.errors import InputError
from tiprig.reports.certificate.writing import report_bytes
from tiprig.reports.export.writing import exported
from tiprig.reports.label import label_bytes
from tiprig.reports.store.artefact import read_with_checksum
from tiprig.reports.store.folders import safe_name

_HTML, _PDF = "text/html; charset=utf-8", "application/pdf"
KINDS = {
    "certificate.html": _HTML,
    "certificate.pdf": _PDF,
    "label.html": _HTML,
    "label.pdf": _PDF,
    "tip.h": "text/plain; charset=utf-8",
    "tip.json": "application/json",
}


class Handout(NamedTuple):
    kind: str
    """Its media type."""
    content: bytes
    filename: str
    """A name to save it under, in plain ASCII."""


def handout(artefact: str | Path, name: str) -> Handout:
    """`name` is a key of `KINDS`. Only a pass that stands gives its coefficients."""
    if name not in KINDS:
        raise InputError(f"There is no '{name}'; expected one of {', '.join(KINDS)}.")
    file = Path(name)
    run, checksum = read_with_checksum(artefact, captures=file.stem == "certificate")
    if file.stem == "certificate":
        content = report_bytes(run, file, checksum)
    elif file.stem == "label":
        content = label_bytes(run, file)
    else:
        content = exported(run, file.suffix, checksum)
    return Handout(KINDS[name], content, f"{safe_name(run.serial)}-{safe_name(run.id)}-{name}")
