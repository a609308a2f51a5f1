"""The options of the commands that run a calibration."""

from pathlib import Path
from typing import Annotated

import typer

BenchOption = Annotated[Path | None, typer.Option("--bench", help="The bench file.")]
SimFlag = Annotated[bool, typer.Option("--sim", help="Use the simulated bench.")]
TipOption = Annotated[str | None, typer.Option("--tip", help="Tip model: v1 or v2.")]
SeedOption = Annotated[int | None, typer.Option(min=0, help="With --sim: draw another tip.")]
FaultOption = Annotated[
    list[str] | None, typer.Option("--fault", help="With --sim: inject NAME[=SIZE][@STEP].")
]
EffectsOption = Annotated[
    list[str] | None,
    typer.Option(
        "--effects",
        help="With --sim: off, typical (the default), worst, or NAME=SIZE. See `sim effects`.",
    ),
]
SimBenchOption = Annotated[
    str,
    typer.Option(
        "--sim-bench", help="With --sim: full (the default), no-cameras, hand-turned or no-motor."
    ),
]
RepeatsOption = Annotated[
    str,
    typer.Option(
        "--sim-repeats",
        help="With --sim, at an offer to repeat: accept (the default), mend or decline.",
    ),
]
UsingOption = Annotated[
    list[str] | None,
    typer.Option("--using", metavar="DRIVER", help="With --sim: put in a driver, such as xsens."),
]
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
