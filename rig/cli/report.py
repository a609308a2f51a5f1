"""`tiprig report`: the certificate of a saved run."""

from pathlib import Path
from typing import Annotated

import typer


def command(
    artefact: Annotated[Path, typer.Argument(help="The .h5 file of a run.")],
    out: Annotated[Path, typer.Option(help="The file to write: X.html or X.pdf.")],
) -> None:
    """Write the certificate of a run, as HTML or PDF."""
    from tiprig.drivers.errors import InputError
    from tiprig.reports.artefact import read_artefact, verify_artefact
    from tiprig.reports.certificate import write_report

    checksum = verify_artefact(artefact)
    if out.exists() and out.samefile(artefact):
        raise InputError(f"{out} is the artefact itself. Give the report another name.")
    write_report(read_artefact(artefact), out, checksum)
    print(f"Wrote {out}")
