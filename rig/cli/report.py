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
    from tiprig.reports.certificate.writing import write_report
    from tiprig.reports.store.artefact import read_with_checksum

    run, checksum = read_with_checksum(artefact)
    if out.exists() and out.samefile(artefact):
        raise InputError(f"{out} is the artefact itself. Give the report another name.")
    write_report(run, out, checksum)
    print(f"Wrote {out}")
