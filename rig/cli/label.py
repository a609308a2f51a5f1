"""`tiprig label`: a label to stick on the tip."""

from pathlib import Path
from typing import Annotated

import typer

from tiprig.cli.stored import RunArgument, StoreOption, stored_run
from tiprig.reports.store.folders import DEFAULT_STORE


def command(
    run: RunArgument,
    out: Annotated[Path, typer.Option(help="The file to write: X.html, X.pdf or X.svg.")],
    store: StoreOption = DEFAULT_STORE,
) -> None:
    """Write a label of 62 x 29 mm, with serial, date, result and a QR code."""
    from tiprig.drivers.files import publish
    from tiprig.reports.label import label_bytes

    found, _ = stored_run(run, store, out)
    publish(out, label_bytes(found, out), overwrite=True)
    print(f"Wrote {out}" + (", marked VOID" if found.void else ""))
