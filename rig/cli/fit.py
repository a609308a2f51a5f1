"""`tiprig fit`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tiprig.cli import bench_options as options
from tiprig.cli import step_files as given
from tiprig.cli.output import JsonFlag, print_json, print_notes, print_reasons
from tiprig.cli.reading import ReadOptions, reads_files
from tiprig.drivers.account import beyond
from tiprig.drivers.errors import InputError

if TYPE_CHECKING:
    from tiprig.procedures.run import Run


@reads_files
def command(
    sensor: Annotated[
        str,
        typer.Argument(
            help="accel, gyro, force, inclinometer or mag; also weights, noise, barometer, onboard."
        ),
    ],
    files: Annotated[list[Path], typer.Argument(help="For gyro, a file for each spin.")],
    gravity: Annotated[str | None, typer.Option(help="Local gravity in m/s².")] = None,
    latitude: Annotated[
        str | None, typer.Option(help="In degrees. Gives gravity, or checks it.")
    ] = None,
    height: Annotated[
        str | None, typer.Option(help="Above sea level in m, with --latitude.")
    ] = None,
    bench: Annotated[
        Path | None, typer.Option(help="Take gravity, mounting and references from a bench file.")
    ] = None,
    reference: Annotated[
        list[Path] | None, typer.Option(help="The reference's own file, one for each FILE.")
    ] = None,
    reference_rate: given.ReferenceRate = None,
    reference_layout: given.ReferenceLayout = None,
    loads: given.LoadsOption = None,
    calibration: Annotated[
        Path | None, typer.Option(help="Build on these coefficients, and carry them into --out.")
    ] = None,
    method: Annotated[str, typer.Option(help="best or published.")] = "best",
    limits: options.LimitsOption = None,
    serial: Annotated[str, typer.Option(help="The tip's serial, for --out.")] = "",
    out: Annotated[Path | None, typer.Option(metavar="CAL.h5", help="Save the fit.")] = None,
    as_json: JsonFlag = False,
    *,
    reading: ReadOptions,
) -> None:
    """Fit one sensor to recordings. There is no verdict unless --limits is given."""
    from tiprig.offline import fit as fitting
    from tiprig.reports.store.artefact import read_artefact, write_artefact
    from tiprig.reports.store.folders import clean_serial
    from tiprig.run import summary
    from tiprig.run.analysis import EXIT_STATUS
    from tiprig.run.limits import parse, read_text

    if out is not None and out.exists():
        raise InputError(f"{out} exists, and is never overwritten. Choose another name.")
    for_references = given.reference_reading(reference_rate, reference_layout)
    try:
        run = fitting.fit_files(
            sensor,
            given.step_files(files, reference or (), reading, for_references, loads),
            fitting.setup_for(bench, gravity, latitude, height, method),
            None if limits is None else parse(read_text(limits)),
            serial and clean_serial(serial),
            None if calibration is None else read_artefact(calibration),
        )
    except fitting.Disagreement as refusal:
        if as_json:
            print_json(_pick(summary.run_json(refusal.run), "verdict", "reasons", "crosschecks"))
        else:
            _print_crosschecks(refusal.run)
        raise
    result = run.results[run.steps[-1].name]
    if out is not None:
        write_artefact(run, out)
    if as_json:
        judged = ("verdict", "checks", "reasons", "advice") if limits else ()
        more = _pick(summary.run_json(run), "crosschecks", *judged) | {"caveats": run.caveats()}
        print_json(summary.result_json(result) | more)
    else:
        summary.print_result(result)
        if promise := result.values.get("in_use"):
            bound = f"±{promise['bound']:.2g} {promise['unit']}"
            print(f"In use, one reading is good to {bound} (95%). {promise['conditions']}")
        if limits:
            summary.print_verdict(run)
        else:
            _print_crosschecks(run)
    sys.stdout.flush()
    notes = result.notes if as_json else beyond(result.notes, result.account)
    print_notes([*notes, *(["The recordings are simulated."] if run.simulated else [])])
    print_reasons(run.reasons, run.advice)
    raise typer.Exit(EXIT_STATUS[run.verdict])


def _pick(whole: dict[str, Any], *keys: str) -> dict[str, Any]:
    return {key: whole[key] for key in keys}


def _print_crosschecks(run: "Run") -> None:
    for found in run.crosschecks:
        said = "" if found.cause else found.detail  # a cause goes to standard error
        if found.difference is not None and found.allowed is not None:
            said = f"By {found.difference:.3g} {found.unit}, where {found.allowed:.3g} is allowed."
        print(f"Cross-check: {found.title}: {found.outcome}. {said}".rstrip())
    if run.verdict == "none" and run.caveats():
        print(f"Caution: {'; '.join(run.caveats())}.")
