"""`tiprig apply`: a recording corrected with a saved calibration."""

from pathlib import Path
from typing import Annotated

import typer

from tiprig.cli.output import print_notes
from tiprig.cli.reading import ReadOptions, reads_files
from tiprig.cli.stored import AllowFailed, RunArgument, StoreOption, refuse_overwriting, stored_run
from tiprig.drivers.errors import InputError
from tiprig.reports.store.folders import DEFAULT_STORE


@reads_files
def command(
    calibration: RunArgument,
    file: Annotated[Path, typer.Argument(help="The raw recording.")],
    out: Annotated[Path, typer.Option(metavar="OUT.csv", help="The corrected table.")],
    flags: Annotated[
        bool,
        typer.Option(
            "--flags", help="Add columns: -1 below the calibrated range, 1 above, else 0."
        ),
    ] = False,
    static: Annotated[
        bool, typer.Option("--static", help="Leave out the force's friction model.")
    ] = False,
    allow_failed: AllowFailed = False,
    store: StoreOption = DEFAULT_STORE,
    *,
    reading: ReadOptions,
) -> None:
    """Write the same columns, corrected, in SI (angles in deg)."""
    from tiprig.drivers.formats import write_table
    from tiprig.offline.apply import apply

    run, _ = stored_run(calibration, store, out)
    refuse_overwriting(out, file)
    if out.suffix.lower() in (".h5", ".hdf5", ".mat", ".xlsx", ".c3d"):
        raise InputError(f"The corrected recording is a text table; name it {out.stem}.csv.")
    corrected = apply(run, file, reading, flags=flags, static=static, allow_failed=allow_failed)
    write_table(out, corrected)
    print_notes(corrected.notes)
    print(f"Wrote {out}, with {', '.join(corrected.info['corrected'])} corrected.")
