"""`tiprig loads`: two crutches, weight-bearing and shoulder load."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tiprig.cli.output import JsonFlag
from tiprig.cli.reading import ReadOptions, reads_files
from tiprig.cli.scores import PageOption, as_object, check_page, show
from tiprig.drivers.errors import InputError

if TYPE_CHECKING:
    from tiprig.procedures.results import Result

command = typer.Typer(help="Loads on two crutches, weight-bearing and shoulder load.")

_WEIGHT = typer.Option(metavar="WEIGHT", help="Of the person with the crutches, in kg.")


def _show(title: str, result: "Result", page: Path | None, as_json: bool) -> None:
    found = as_object(result) if as_json else None
    show(title, {"loads": result}, result.values["simulated"], page, found)


@command.command()
@reads_files
def pair(
    left: Annotated[Path, typer.Argument(help="The left crutch's recording.")],
    right: Annotated[Path, typer.Argument(help="The right one's, on the same clock.")],
    body_weight: Annotated[str | None, _WEIGHT] = None,
    plates: Annotated[
        Path | None, typer.Option(help="Score against plate_left and plate_right, or ref_force.")
    ] = None,
    plot: PageOption = None,
    as_json: JsonFlag = False,
    *,
    reading: ReadOptions,
) -> None:
    """Each crutch's cycles and loads and, with --body-weight, the weight left for the legs."""
    from tiprig.offline.loads import weight_bearing

    check_page(plot)
    result = weight_bearing(left, right, body_weight, plates=plates, reading=reading)
    _show(f"Loads in {left.name} and {right.name}", result, plot, as_json)


@command.command("fit-shoulder")
@reads_files
def fit_shoulder(
    trials: Annotated[
        list[Path],
        typer.Argument(
            help="Each with force, shoulder_force and/or shoulder_torque, body_weight and "
            "body_height. The third, sixth... verify."
        ),
    ],
    out: Annotated[Path | None, typer.Option(metavar="MODEL.json", help="Save the model.")] = None,
    plot: PageOption = None,
    as_json: JsonFlag = False,
    *,
    reading: ReadOptions,
) -> None:
    """Fit the shoulder-load regression to your own reference data."""
    from tiprig.offline import loads as crutch_loads

    check_page(plot)
    if out is not None and out.exists():
        raise InputError(f"{out} exists, and is never overwritten. Choose another name.")
    result = crutch_loads.fit_shoulder(trials, out=out, reading=reading)
    _show("Shoulder-load model", result, plot, as_json)


@command.command()
@reads_files
def shoulder(
    model: Annotated[Path, typer.Argument(help="From fit-shoulder.")],
    file: Annotated[Path, typer.Argument(help="One crutch's recording.")],
    body_weight: Annotated[str, _WEIGHT],
    height: Annotated[str, typer.Option(metavar="LENGTH", help="Of the person, in m.")],
    as_json: JsonFlag = False,
    *,
    reading: ReadOptions,
) -> None:
    """The shoulder's load in each stance."""
    from tiprig.offline.loads import shoulder_load

    result = shoulder_load(model, file, body_weight, height, reading=reading)
    _show(f"Shoulder load in {file.name}", result, None, as_json)
