"""`tiprig history`: runs, drift and what is due."""

from typing import Annotated

import typer

from tiprig.cli.output import JsonFlag, print_json, print_notes
from tiprig.cli.stored import StoreOption
from tiprig.drivers.errors import InputError
from tiprig.reports.store.folders import DEFAULT_STORE

_DAY = 86_400.0


def command(
    serial: Annotated[str | None, typer.Argument(help="One tip. Leave out for all.")] = None,
    store: StoreOption = DEFAULT_STORE,
    interval: Annotated[
        str | None,
        typer.Option(help="Days between calibrations, or such as '6 months'. [default: 365]"),
    ] = None,
    search: Annotated[
        str,
        typer.Option(help="Only runs with these words in serial, date, operator, batch or note."),
    ] = "",
    reference: Annotated[
        str | None,
        typer.Option(metavar="CERTIFICATE", help="List the tips that relied on this reference."),
    ] = None,
    details: Annotated[bool, typer.Option("--details", help="Every run and coefficient.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Show runs and what is due; for one tip, a summary and its drift."""
    from tiprig.drivers.units import parse_quantity
    from tiprig.reports.history.listing import DEFAULT_INTERVAL_DAYS, history
    from tiprig.reports.render.plaintext import table_text
    from tiprig.reports.wording import legible

    if not store.is_dir():
        raise InputError(f"There is no store at {store}. Name its folder with --store.")
    days = parse_quantity(interval, "time", "day") / _DAY if interval else DEFAULT_INTERVAL_DAYS
    result = history(store, serial, days, search=search, reference=reference, details=details)
    if as_json:
        print_json(result.values)
    else:
        parts = ("\n".join(map(legible, result.values["summary"])), *map(table_text, result.tables))
        print("\n\n".join(filter(None, parts)) or f"{store} holds no runs.")
    print_notes(map(legible, result.notes))
