"""`tiprig reanalyse`."""

from pathlib import Path
from typing import Annotated

import typer

from tiprig.cli.bench_options import LimitsOption
from tiprig.cli.output import JsonFlag, print_json, print_reasons
from tiprig.drivers.errors import InputError


def command(
    artefacts: Annotated[list[Path], typer.Argument(help="Artefacts, or folders of them.")],
    store: Annotated[
        Path | None, typer.Option(help="Write here, instead of beside each original.")
    ] = None,
    limits: LimitsOption = None,
    method: Annotated[str, typer.Option(help="best or published; by default as before.")] = "",
    jobs: Annotated[
        int | None, typer.Option(min=1, help="Processes; by default one a core.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Compute new artefacts from the raw captures of old ones, which stay as they are."""
    from tiprig.run.analysis import EXIT_STATUS
    from tiprig.run.limits import read_text
    from tiprig.run.reanalysis import reanalyse_files

    limits_text = None if limits is None else read_text(limits)
    rows, status = [], 0
    for done in reanalyse_files(artefacts, store, limits_text, method, jobs):
        rows.append({key: str(value) if value else None for key, value in vars(done).items()})
        if done.error:
            print_reasons([done.error])
            status = InputError.exit_status
            continue
        status = max(status, min(EXIT_STATUS[done.verdict], 1))
        if not as_json:
            mark = "; both are void" if done.void else ""
            print(f"{done.original} ({done.was}) -> {done.artefact} ({done.verdict}){mark}")
    if as_json:
        print_json({"artefacts": rows})
    raise typer.Exit(status)
