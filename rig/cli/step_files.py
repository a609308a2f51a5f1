"""How the options of `fit` and `calibrate --from` become a step's files."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tiprig.cli.reading import ReadOptions, hertz, split_references
from tiprig.drivers.errors import InputError

if TYPE_CHECKING:
    from tiprig.run.inputs import StepFiles

ReferenceRate = Annotated[str | None, typer.Option(help="As --rate, for --reference.")]
ReferenceLayout = Annotated[str | None, typer.Option(help="As --layout, for --reference.")]
LoadsOption = Annotated[
    str | None,
    typer.Option(
        help='Dead weights: the load of each plateau, as "0,98.1,196.2" (in N) or "0,10,20 kg". '
        "One unit serves the list."
    ),
]


def reference_reading(rate: str | None, layout: str | None) -> ReadOptions | None:
    """None where the reference files share the other files' options."""
    if rate is None and layout is None:
        return None
    return ReadOptions(rate=hertz(rate), layout=layout)


def step_files(
    recordings: Sequence[Path],
    references: Sequence[Path],
    reading: ReadOptions,
    for_references: ReadOptions | None,
    loads: str | None,
) -> "StepFiles":
    """References with options of their own also take each `--map` of a `ref_` channel."""
    from tiprig.run.inputs import StepFiles

    if references and for_references is not None:
        reading, theirs = split_references(reading)
        for_references = replace(for_references, map=theirs)
    words = loads.split(";" if ";" in loads else ",") if loads else []
    return StepFiles(recordings, references, reading, for_references, words)


def by_name(entries: Sequence[str] | None, flag: str, shape: str) -> dict[str, list[str]]:
    """`NAME=VALUE` entries of a repeated option."""
    found: dict[str, list[str]] = {}
    for entry in entries or ():
        name, _, value = (part.strip() for part in entry.partition("="))
        if not name or not value:
            raise InputError(f"{flag} takes {shape}, not '{entry}'.")
        found.setdefault(name.lower(), []).append(value)
    return found
