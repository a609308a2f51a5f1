"""`tiprig inspect`: what a recording or an artefact holds."""

from pathlib import Path
from typing import Annotated

import typer

from tiprig.cli.output import JsonFlag, print_json, print_notes
from tiprig.cli.reading import ReadOptions, reads_files


@reads_files
def command(
    file: Annotated[Path, typer.Argument(help="A recording or an artefact.")],
    as_json: JsonFlag = False,
    *,
    reading: ReadOptions,
) -> None:
    """Show what a recording or an artefact holds."""
    from tiprig.offline.inspect import describe, describe_in_words

    description = describe(file, reading)
    if as_json:
        print_json(description)
    else:
        print("\n".join(describe_in_words(description)))
    print_notes(description["notes"])
