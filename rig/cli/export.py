"""`tiprig export`: a run's coefficients for firmware, scripts and spreadsheets."""

from pathlib import Path
from typing import Annotated

import typer

from tiprig.cli.output import print_notes
from tiprig.cli.stored import AllowFailed, RunArgument, StoreOption, stored_run
from tiprig.reports.store.folders import DEFAULT_STORE


def command(
    calibration: RunArgument,
    out: Annotated[Path, typer.Option(help="The file to write: X.h, X.json, X.mat or X.csv.")],
    allow_failed: AllowFailed = False,
    store: StoreOption = DEFAULT_STORE,
) -> None:
    """Export coefficients as a C99 header, JSON, MATLAB or CSV."""
    from tiprig.reports.export.writing import cautions, export

    run, checksum = stored_run(calibration, store, out)
    export(run, out, checksum, allow_failed)
    print_notes(cautions(run))
    print(f"Wrote {out}")
