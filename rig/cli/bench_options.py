"""The options of the commands that run a calibration."""

from pathlib import Path
from typing import Annotated

import typer

BenchOption = Annotated[Path | None, typer.Option("--bench", help="The bench file.")]
SimFlag = Annotated[bool, typer.Option("--sim", help="Use the simulated bench.")]
TipOption = Annotated[str | None, typer.Option("--tip", help="Tip model: v1 or v2.")]
SeedOption = Annotated[int | None, typer.Option(min=0, help="With --sim: draw another tip.")]
FaultOption = Annotated[
    list[str] | None, typer.Option("--fault", help="With --sim: inject NAME or NAME@STEP.")
]
StoreOption = Annotated[Path, typer.Option(help="The folder that keeps the artefacts.")]
LimitsOption = Annotated[
    str | None,
    typer.Option(metavar="FILE", help="A limits file (see `init --limits`), or `default`."),
]
DEFAULT_STORE = Path("tiprig-store")
