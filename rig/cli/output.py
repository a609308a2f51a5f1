"""What every command prints the same way."""

import json
import sys
from collections.abc import Iterable
from typing import Annotated, Any

import typer

JsonFlag = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]


def print_json(value: Any) -> None:
    from tiprig.procedures.results import plain

    print(json.dumps(plain(value), indent=2, allow_nan=False))


def print_notes(notes: Iterable[str]) -> None:
    """Remarks go to standard error, so that they never mix with a result."""
    for note in dict.fromkeys(notes):
        print(f"note: {note}", file=sys.stderr)
