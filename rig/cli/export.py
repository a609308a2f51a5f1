"""`tiprig export`: a run's coefficients for firmware, scripts and spreadsheets."""

from pathlib import Path
from typing import Annotated

import typer

from tiprig.cli.apply import AllowFailed, refuse_overwriting
from tiprig.cli.output import print_notes


def command(
    artefact: Annotated[Path, typer.Argument(help="The .h5 file of a calibration or a fit.")],
    out: Annotated[Path, typer.Option(help="The file to write: X.h, X.json, X.mat or X.csv.")],
    allow_failed: AllowFailed = False,
) -> None:
    """Export coefficients as a C99 header, JSON, MATLAB or CSV."""
    from tiprig.reports.export.writing import cautions, export
    from tiprig.reports.store.artefact import read_with_checksum

    run, checksum = read_with_checksum(artefact, captures=False)
    refuse_overwriting(out, artefact)
    export(run, out, checksum, allow_failed)
    print_notes(cautions(run))
    print(f"Wrote {out}")
