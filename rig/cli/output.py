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


def print_reasons(reasons: Iterable[str], advice: Iterable[str] = ()) -> None:
    """Why a command does not end with status 0, on standard error."""
    for line in (*(f"tiprig: {r}" for r in reasons), *(f"What to try: {a}" for a in advice)):
        print(line, file=sys.stderr)
