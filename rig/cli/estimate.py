"""`tiprig estimate`: angles, distance and gait indicators from a recording."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from tiprig.cli.output import JsonFlag, print_json, print_notes, print_reasons
from tiprig.cli.reading import ReadOptions, option, reads_files
from tiprig.cli.scores import check_page
from tiprig.cli.stored import AllowFailed, refuse_overwriting
from tiprig.drivers.errors import InputError

_METHODS = (
    "contact, cahrs, pitch or vqf; the baselines gyro, accel and inclinometer; onboard for the "
    "tip's own quaternion; force for loads alone."
)


def _check_outputs(inputs: list[Path], tables: list[Path], plot: Path | None) -> None:
    """Before the work, which can be long."""
    outputs = [*tables, *([plot] if plot else [])]
    if len({path.resolve() for path in outputs}) < len(outputs):
        raise InputError("--out, --cycles and --plot each need a file of their own.")
    for path in outputs:
        refuse_overwriting(path, *inputs)
        if not path.parent.is_dir():
            raise InputError(f"{path} cannot be written: there is no folder {path.parent}.")
    for path in tables:
        if path.suffix.lower() in (".h5", ".hdf5", ".mat", ".xlsx", ".c3d"):
            raise InputError(f"{path} would be a text table; name it {path.stem}.csv.")
    check_page(plot)


@reads_files
def command(
    file: Annotated[Path, typer.Argument(help="The recording.")],
    method: Annotated[str, option("M", _METHODS)] = "contact",
    calibration: Annotated[
        Path | None,
        option(
            "CAL.h5",
            "Correct the recording with this, and take its mounting, lever and foot radius.",
        ),
    ] = None,
    out: Annotated[
        Path | None, option("OUT.csv", "Time, pitch, roll and yaw, a row per sample.")
    ] = None,
    lever: Annotated[
        str | None,
        option(
            "LENGTH",
            "From the centre of the foot to the sensor, in m. [default: 0.1]",
        ),
    ] = None,
    foot_radius: Annotated[
        str | None, option("LENGTH", "Of the rolling foot, in m. [default: 0]")
    ] = None,
    body_weight: Annotated[
        str | None, option("WEIGHT", "In kg, for loads as a share of it.")
    ] = None,
    gate_times: Annotated[
        tuple[str, str] | None, option("T1 T2", "When the body passed two gates, in s.")
    ] = None,
    gate_distance: Annotated[str, option("LENGTH", "Between the gates, in m.")] = "8",
    cycles: Annotated[Path | None, option("CYCLES.csv", "Indicators, a row per cycle.")] = None,
    plot: Annotated[Path | None, option("PAGE.html", "Plots with the stances marked.")] = None,
    advance_plane: Annotated[
        bool,
        typer.Option(
            "--advance-plane", help="Add anteroposterior and lateromedial angles to --out."
        ),
    ] = False,
    no_magnetometer: Annotated[
        bool, typer.Option("--no-magnetometer", help="Leave yaw to the gyroscope.")
    ] = False,
    force_threshold: Annotated[
        float | None,
        option(
            "LEVEL",
            "Loaded above this, in N or the channel's own unit. [default: found for each step]",
        ),
    ] = None,
    high_pass: Annotated[
        bool, typer.Option("--high-pass", help="Filter at 0.2 Hz in the pendulum model.")
    ] = False,
    mu_stance: Annotated[float, option("MU", "CAHRS weight in mid-stance, at 50 Hz.")] = 0.06,
    mu_swing: Annotated[float, option("MU", "CAHRS weight elsewhere, at 50 Hz.")] = 0.0001,
    mu_mag: Annotated[float, option("MU", "CAHRS magnetometer weight, at 50 Hz.")] = 0.001,
    share: Annotated[
        float, option("SHARE", "How much of a stance is its middle.", "--lambda")
    ] = 0.6,
    limits: Annotated[
        str | None, option("FILE", "Bounds on the distance and indicators, for a verdict.")
    ] = None,
    allow_failed: AllowFailed = False,
    json: JsonFlag = False,
    *,
    reading: ReadOptions,
) -> None:
    """Estimate angles, distance and gait indicators. There is no verdict without --limits."""
    from tiprig.drivers.formats import write_table
    from tiprig.offline.estimate import limits as estimate_limits
    from tiprig.offline.estimate import output
    from tiprig.offline.estimate.api import Tuning, estimate
    from tiprig.reports.render.plaintext import table_text

    _check_outputs([p for p in (file, calibration) if p], [p for p in (out, cycles) if p], plot)
    bounds = [] if limits is None else estimate_limits.read_bounds(limits)
    found = estimate(
        file,
        method,
        calibration=calibration,
        reading=reading,
        lever=lever,
        foot_radius=foot_radius,
        body_weight=body_weight,
        gate_times=gate_times,
        gate_distance=gate_distance,
        tuning=Tuning(mu_stance, mu_swing, mu_mag, share, high_pass, force_threshold),
        magnetometer=not no_magnetometer,
        allow_failed=allow_failed,
    )
    checks = [bound.check(found) for bound in bounds]
    if out:
        write_table(out, output.angle_table(found, advance_plane))
    if cycles:
        write_table(cycles, output.cycle_table(found))
    if plot:
        from tiprig.reports.certificate.writing import write_results_page

        write_results_page(
            f"Gait in {file.name}", {"estimate": output.page(found)}, plot, found.simulated
        )
    print_notes(found.notes)
    reasons = [estimate_limits.sentence(check) for check in checks if check["outcome"] != "pass"]
    verdict = "fail" if reasons else "pass"
    if json:
        print_json(
            {
                "method": found.method,
                "cycles": found.cycles,
                "distance_m": found.distance,
                "path_length_m": found.path_length,
                "indicators": found.indicators,
                "simulated": found.simulated,
                "notes": found.notes,
                "account": [asdict(item) for item in found.account],
                **({"verdict": verdict, "checks": checks} if checks else {}),
            }
        )
    else:
        mark = "SIMULATED data.\n" if found.simulated else ""
        print(mark + table_text(output.indicator_table(found)))
        for item in found.account:
            if item.sentence() not in found.notes:
                print(item.sentence())
        for path in filter(None, (out, cycles, plot)):
            print(f"Wrote {path}.")
        if checks:
            print(f"Verdict: {verdict.upper()}")
    print_reasons(reasons)
    raise typer.Exit(int(bool(reasons)))
