"""`tiprig validate`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tiprig.cli import bench_options
from tiprig.cli.output import JsonFlag, print_reasons
from tiprig.cli.reading import ReadOptions, hertz, option, reads_files, split_references
from tiprig.cli.scores import PageOption, as_object, check_page, show
from tiprig.cli.stored import AllowFailed
from tiprig.drivers.errors import InputError

if TYPE_CHECKING:
    from tiprig.offline.validate.api import Validation

_SCENARIOS = (
    "With --sim: out-and-back (default), corridor, handle-0|45|90, zigzag, circle, "
    "patient-1|2|3|4, dragging, magnetic, two-point-50|90, three-point-50|90."
)


@reads_files
def command(
    files: Annotated[
        list[Path] | None, typer.Argument(help="The tip's recording; several for --sweep.")
    ] = None,
    truth: Annotated[
        list[Path] | None, option("FILE", "Quaternions, angles or markers; one for each file.")
    ] = None,
    sim: Annotated[bool, typer.Option("--sim", help="Use a simulated walk.")] = False,
    scenario: Annotated[str | None, option("NAME", _SCENARIOS)] = None,
    seed: bench_options.SeedOption = None,
    tip: Annotated[str | None, option("MODEL", "With --sim: v1 (default) or v2.")] = None,
    save: Annotated[Path | None, option("DIR", "With --sim: save the recordings as CSV.")] = None,
    sweep: Annotated[
        bool, typer.Option("--sweep", help="Tune μ and λ on every second trial, score on the rest.")
    ] = False,
    method: Annotated[list[str] | None, option("M,M", "Only these methods.")] = None,
    calibration: Annotated[
        Path | None, option("CAL.h5", "Correct with this, and take its mounting and geometry.")
    ] = None,
    lever: Annotated[str | None, option("LENGTH", "Shaft's end to sensor, in m. [0.1]")] = None,
    foot_radius: Annotated[str | None, option("LENGTH", "Of the rolling foot, in m. [0]")] = None,
    gravity: Annotated[str | None, option("G", "In m/s², to check the accelerometer.")] = None,
    no_magnetometer: Annotated[
        bool, typer.Option("--no-magnetometer", help="Leave yaw to the gyroscope.")
    ] = False,
    markers: Annotated[
        str | None, option("A,B,C", "The markers at the tip, the handle's rear and its front.")
    ] = None,
    sync: Annotated[str | None, option("WAY", "correlation (default), tap or none.")] = None,
    align: Annotated[
        bool | None,
        typer.Option(
            help="Fit the truth's axes to the sensor's. Default: for markers, without --limits."
        ),
    ] = None,
    truth_columns: Annotated[str | None, option("NAMES", "As --columns, for --truth.")] = None,
    truth_map: Annotated[list[str] | None, option("MAP", "As --map, for --truth.")] = None,
    truth_rate: Annotated[str | None, option("HZ", "As --rate, for --truth.")] = None,
    truth_layout: Annotated[str | None, option("NAME", "As --layout, for --truth.")] = None,
    truth_stream: Annotated[str | None, option("NAME", "As --stream, for --truth.")] = None,
    limits: bench_options.LimitsOption = None,
    allow_failed: AllowFailed = False,
    out: PageOption = None,
    as_json: JsonFlag = False,
    *,
    reading: ReadOptions,
) -> None:
    """Score the estimators against ground truth. There is no verdict unless --limits is given."""
    from tiprig.offline.validate import api as validating

    check_page(out)
    for_truth = ReadOptions(truth_columns, (), hertz(truth_rate), truth_layout, stream=truth_stream)
    own, for_truth = _shared(reading, for_truth, truth_map or [])
    options = validating.ValidationOptions(
        calibration,
        allow_failed,
        lever,
        foot_radius,
        gravity,
        methods=list(dict.fromkeys(bench_options.names(",".join(method or ())))),
        magnetometer=not no_magnetometer,
        markers=markers.split(",") if markers else (),
        sync=sync or "correlation",
        align=align,
        limits=limits,
        reading=own,
        truth_reading=for_truth,
    )
    if sim:
        unread = replace(own, rate=None) != ReadOptions() or for_truth != ReadOptions()
        if files or truth or markers or sync or unread or (sweep and save):
            raise InputError(
                "--sim makes its own recordings: give no file, nor an option about files. "
                "--save does not go with --sweep."
            )
        walk = (scenario or "out-and-back", seed or 0, reading.rate, tip or "v1", options)
        title = f"{walk[0]}, seed {walk[1]}"
        if sweep:
            found = validating.sweep_simulated(*walk)
        else:
            found = validating.validate_simulated(*walk, save)
    else:
        if (scenario, seed, tip, save) != (None,) * 4:
            raise InputError("--scenario, --seed, --tip and --save need --sim.")
        pairs = _pairs(files or [], truth or [], sweep)
        title = ", ".join(file.name for file, _ in pairs)
        found = (
            validating.sweep(pairs, options) if sweep else validating.validate(*pairs[0], options)
        )
    _report(f"{'Sweep of μ and λ' if sweep else 'Validation'}: {title}", found, out, as_json)


def _shared(
    reading: ReadOptions, for_truth: ReadOptions, mapped: list[str]
) -> tuple[ReadOptions, ReadOptions]:
    """A `--map` of a `ref_` channel is about the truth; how text is written is about both."""
    own, theirs = split_references(reading)
    text = {name: getattr(reading, name) for name in ("decimal", "encoding", "skip_bad_lines")}
    return own, replace(for_truth, map=(*theirs, *mapped), **text)


def _pairs(files: list[Path], truths: list[Path], sweep: bool) -> list[tuple[Path, Path]]:
    if not files or len(files) != len(truths):
        raise InputError("Give a recording and its --truth FILE, or --sim.")
    if len(files) > 1 and not sweep:
        raise InputError("Several recordings are for --sweep. Validate one at a time.")
    return list(zip(files, truths, strict=True))


def _report(title: str, found: "Validation", page: Path | None, as_json: bool) -> None:
    from tiprig.procedures.results import Table
    from tiprig.procedures.validation.scoring.comparison import LIMITS
    from tiprig.procedures.verdict import PASS
    from tiprig.run.summary import checks_json

    (_, first), *others = found.results.items()
    whole = as_object(first) | {name: as_object(result) for name, result in others}
    whole |= {"simulated": found.simulated, "verdict": found.verdict}
    whole |= {"checks": checks_json(found.checks)}
    if found.checks:
        rows = [[check.outcome, check.sentence()] for check in found.checks]
        first.tables.append(Table(f"Verdict: {found.verdict.upper()}", ["outcome", "check"], rows))
    show(title, found.results, found.simulated, page, whole if as_json else None, LIMITS)
    print_reasons(check.sentence() for check in found.checks if check.outcome != PASS)
    raise typer.Exit(int(found.verdict == "fail"))
