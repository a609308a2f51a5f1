"""The options of the commands that run a calibration."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tiprig.cli.reading import gathered

if TYPE_CHECKING:
    from tiprig.bench.choice import BenchChoice

SeedOption = Annotated[int | None, typer.Option(min=0, help="With --sim: draw another tip.")]
StoreOption = Annotated[Path, typer.Option(help="The folder that keeps the artefacts.")]
LimitsOption = Annotated[
    str | None,
    typer.Option(metavar="FILE", help="A limits file (see `init --limits`), or `default`."),
]
OnlyOption = Annotated[
    str,
    typer.Option(
        metavar="A,B",
        help="These procedures alone: accel, gyro, force, inclinometer, estimators; "
        "also mag, rate, noise, barometer, onboard, gyro_hand, weights, swing. "
        "`standard` stands for the first five.",
    ),
]
SpeedOption = Annotated[
    float | None,
    typer.Option(min=0.01, help="With --sim: run this many times as fast as life."),
]


def names(listed: str) -> list[str]:
    return [name.strip().lower() for name in listed.split(",") if name.strip()]


def _choice(
    bench: Annotated[Path | None, typer.Option(help="The bench file.")] = None,
    sim: Annotated[bool, typer.Option("--sim", help="Use the simulated bench.")] = False,
    tip: Annotated[str | None, typer.Option(help="Tip model: v1 or v2.")] = None,
    seed: SeedOption = None,
    fault: Annotated[
        list[str] | None, typer.Option(help="With --sim: inject NAME[=SIZE][@STEP].")
    ] = None,
    effects: Annotated[
        list[str] | None,
        typer.Option(
            help="With --sim: off, typical (the default), worst, or NAME=SIZE. See `sim effects`."
        ),
    ] = None,
    sim_bench: Annotated[
        str,
        typer.Option(help="With --sim: full (the default), no-cameras, hand-turned or no-motor."),
    ] = "",
    using: Annotated[
        list[str] | None,
        typer.Option(metavar="DRIVER", help="With --sim: put in a driver, such as xsens."),
    ] = None,
    sim_repeats: Annotated[
        str,
        typer.Option(
            help="With --sim, at an offer to repeat: accept (the default), mend or decline."
        ),
    ] = "",
    trace: Annotated[Path | None, typer.Option(help="Record all wire traffic here.")] = None,
) -> "BenchChoice":
    from tiprig.bench.choice import BenchChoice

    faults, drivers, sizes = fault or (), using or (), effects or ()
    return BenchChoice(bench, sim, tip, seed, faults, trace, drivers, sizes, sim_bench, sim_repeats)


def names_a_bench(*options: str) -> Any:
    """Give a command --bench, --sim and these other options of `_choice`, as its `choice`."""
    return gathered("choice", _choice, ("bench", "sim", *options))
