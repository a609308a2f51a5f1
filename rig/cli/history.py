"""`tiprig history`: runs, drift and what is due."""

from pathlib import Path
from typing import Annotated

import typer

from tiprig.cli.output import JsonFlag, print_json, print_notes
from tiprig.drivers.errors import InputError
from tiprig.reports.store.folders import DEFAULT_STORE

_DAY = 86_400.0


def command(
    serial: Annotated[str | None, typer.Argument(help="One tip. Leave out for all.")] = None,
    store: Annotated[Path, typer.Option(help="The folder of artefacts.")] = DEFAULT_STORE,
    interval: Annotated[
        str | None,
        typer.Option(help="Days between calibrations, or such as '6 months'. [default: 365]"),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Show runs and what is due; for one tip, its drift too."""
    from tiprig.drivers.units import parse_quantity
    from tiprig.reports.history.listing import DEFAULT_INTERVAL_DAYS, history
    from tiprig.reports.render.plaintext import table_text
    from tiprig.reports.wording import legible

    if not store.is_dir():
        raise InputError(f"There is no store at {store}. Name its folder with --store.")
    days = parse_quantity(interval, "time", "day") / _DAY if interval else DEFAULT_INTERVAL_DAYS
    result = history(store, serial, days)
    if as_json:
        print_json(result.values)
    else:
        print("\n\n".join(map(table_text, result.tables)) or f"{store} holds no runs.")
    print_notes(map(legible, result.notes))
