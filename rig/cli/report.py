"""`tiprig report`: the certificate of a saved run."""

from pathlib import Path
from typing import Annotated

import typer

from tiprig.cli.stored import RunArgument, StoreOption, stored_run
from tiprig.reports.store.folders import DEFAULT_STORE


def command(
    run: RunArgument,
    out: Annotated[Path, typer.Option(help="The file to write: X.html or X.pdf.")],
    store: StoreOption = DEFAULT_STORE,
) -> None:
    """Write the certificate of a run, as HTML or PDF."""
    from tiprig.reports.certificate.writing import write_report

    found, checksum = stored_run(run, store, out, captures=True)
    write_report(found, out, checksum)
    print(f"Wrote {out}" + (", marked VOID" if found.void else ""))
