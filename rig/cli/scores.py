"""What `estimate`, `validate` and `loads` share: options, and how results are shown."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tiprig.cli.output import print_json, print_notes
from tiprig.drivers.errors import InputError

if TYPE_CHECKING:
    from tiprig.procedures.results import Result
    from tiprig.procedures.verdict import Limit

PageOption = Annotated[
    Path | None, typer.Option(metavar="PAGE.html", help="Write the tables and plots (.html, .pdf).")
]


def check_page(path: Path | None) -> None:
    """Before the work, which can be long."""
    if path is not None and path.suffix.lower() not in (".html", ".htm", ".pdf"):
        raise InputError(f"{path} is not a name for a report; end it in .html or .pdf.")
    if path is not None and not path.parent.is_dir():
        raise InputError(f"{path} cannot be written: there is no folder {path.parent}.")


def as_object(result: "Result") -> dict[str, Any]:
    from tiprig.run.summary import result_json

    tables = {
        t.title: [dict(zip(t.columns, r, strict=True)) for r in t.rows] for t in result.tables
    }
    return result_json(result) | {"tables": tables}


def show(
    title: str,
    results: Mapping[str, "Result"],
    simulated: bool,
    page: Path | None,
    as_json: dict[str, Any] | None,
    limits: Sequence["Limit"] = (),
) -> None:
    """The page if one is named; then `as_json` or else the tables and the account; then the notes.

    `limits` lend their titles to the measurements.
    """
    from tiprig.drivers.account import beyond
    from tiprig.reports.render.plaintext import table_text

    account = list(dict.fromkeys(item for result in results.values() for item in result.account))
    if page is not None:
        from tiprig.reports.certificate.writing import write_results_page

        write_results_page(title, results, page, simulated, limits=limits)
    if as_json is not None:
        print_json(as_json)
    else:
        tables = [table_text(table) for result in results.values() for table in result.tables]
        print("\n\n".join([f"{title}{' (SIMULATED)' * simulated}", *tables]))
        print("", *(item.sentence() for item in account), sep="\n", flush=True)
    notes = [note for result in results.values() for note in result.notes]
    print_notes(notes if as_json is not None else beyond(notes, account))
