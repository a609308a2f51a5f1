"""`tiprig verify`: whether artefacts are still as they were written."""

from pathlib import Path
from typing import Annotated, Any

import typer

from tiprig.cli.output import JsonFlag, print_json, print_reasons
from tiprig.drivers.errors import InputError


def command(
    paths: Annotated[list[Path], typer.Argument(help="Artefacts, or folders that hold them.")],
    as_json: JsonFlag = False,
) -> None:
    """Check artefacts against their checksums.

    Exit status 2 if any is changed, damaged or not an artefact.
    """
    from tiprig.reports.store.index import artefact_files

    rows = []
    for path in paths:
        unlisted: dict[str, str] = {}
        files = list(artefact_files(path, unlisted)) if path.is_dir() else [str(path)]
        if not files and not unlisted:
            raise InputError(f"{path} holds no .h5 file. Give an artefact, or a store.")
        rows += [*map(_check, files), *(_row(name, None, why) for name, why in unlisted.items())]
    intact = all(row["intact"] for row in rows)
    for row in rows:
        if not row["intact"]:
            print_reasons([row["problem"]])
        elif not as_json:
            print(f"{row['artefact']}: intact, checksum {row['checksum']}")
    if as_json:
        print_json({"intact": intact, "artefacts": rows})
    if not intact:
        raise typer.Exit(InputError.exit_status)


def _check(path: str) -> dict[str, Any]:
    from tiprig.reports.store.artefact import verify_artefact

    try:
        return _row(path, verify_artefact(path), None)
    except InputError as error:
        return _row(path, None, str(error))


def _row(path: str, checksum: str | None, problem: str | None) -> dict[str, Any]:
    return {"artefact": path, "intact": problem is None, "checksum": checksum, "problem": problem}
