"""`tiprig apply`: a recording corrected with a saved calibration."""

from pathlib import Path
from typing import Annotated

import typer

from tiprig.cli.output import print_notes
from tiprig.cli.reading import ReadOptions, reads_files
from tiprig.drivers.errors import InputError

AllowFailed = Annotated[
    bool, typer.Option("--allow-failed", help="Use a calibration that did not pass.")
]


def refuse_overwriting(out: Path, *inputs: Path) -> None:
    for given in inputs:
        if out.exists() and given.exists() and out.samefile(given):
            raise InputError(f"{out} is an input, and is never overwritten. Choose another name.")


@reads_files
def command(
    calibration: Annotated[Path, typer.Argument(help="The .h5 file of a calibration or a fit.")],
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
    *,
    reading: ReadOptions,
) -> None:
    """Write the same columns, corrected, in SI (angles in deg)."""
    from tiprig.drivers.formats import write_table
    from tiprig.offline.apply import apply

    refuse_overwriting(out, calibration, file)
    if out.suffix.lower() in (".h5", ".hdf5", ".mat", ".xlsx", ".c3d"):
        raise InputError(f"The corrected recording is a text table; name it {out.stem}.csv.")
    corrected = apply(
        calibration, file, reading, flags=flags, static=static, allow_failed=allow_failed
    )
    write_table(out, corrected)
    print_notes(corrected.notes)
    print(f"Wrote {out}, with {', '.join(corrected.info['corrected'])} corrected.")
