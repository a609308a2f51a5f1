"""What the commands share that work on one stored run."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tiprig.cli.output import print_notes
from tiprig.drivers.errors import InputError

if TYPE_CHECKING:
    from tiprig.procedures.run import Run

RunArgument = Annotated[
    str, typer.Argument(help="A serial, for its newest whole pass; a run's id; or an .h5 file.")
]
StoreOption = Annotated[Path, typer.Option(help="The folder of artefacts.")]
AllowFailed = Annotated[
    bool, typer.Option("--allow-failed", help="Use a calibration that did not pass, or is void.")
]


def refuse_overwriting(out: Path, *inputs: Path) -> None:
    for given in inputs:
        if out.exists() and given.exists() and out.samefile(given):
            raise InputError(
                f"{out} is the input itself, and is never overwritten. Choose another name."
            )


def stored_run(named: str, store: Path, out: Path, captures: bool = False) -> "tuple[Run, str]":
    """The run and its checksum, for a command that will write `out`."""
    from tiprig.reports.history.lookup import named_artefact, newest_pass
    from tiprig.reports.store.artefact import read_with_checksum
    from tiprig.reports.store.notices import notice_for
    from tiprig.reports.wording import legible

    if (path := named_artefact(store, named)) is None:
        path, notes = newest_pass(store, named)
        print_notes(map(legible, notes))
    run, checksum = read_with_checksum(path, captures)
    run.void = run.void or notice_for(path, run.id, run.serial, store)
    refuse_overwriting(out, path)
    return run, checksum
