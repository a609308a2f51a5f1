"""`tiprig fixture`."""

import math
from dataclasses import asdict
from typing import Annotated

import typer

from tiprig.cli import bench_options as options
from tiprig.cli.output import JsonFlag, print_json


@options.names_a_bench("tip", "seed", "fault")
def command(
    choice: "options.BenchChoice",
    clampings: Annotated[
        int, typer.Option(help="How often the tip is clamped: an even number, 4 or more.")
    ] = 4,
    as_json: JsonFlag = False,
) -> None:
    """Measure the holder's uncertainty, by mounting again and by reversal."""
    from tiprig.bench.fixture import measure_fixture
    from tiprig.run.terminal import TerminalOperator

    with choice.build(TerminalOperator()) as built:
        found = measure_fixture(built.bench, built.bench_file, clampings)
    simulated = built.bench_file.simulated
    listed = 2 * math.degrees(built.bench_file.setup().standard_uncertainty("fixture")) or None
    if as_json:
        print_json({"simulated": simulated, "unit": "deg", "listed": listed, **asdict(found)})
        return
    seats, pairs = (
        ", ".join(f"{name} {angle:.3f}°" for name, angle in angles.items())
        for angles in (found.reversal, found.out_of_square)
    )
    print(
        f"{found.mountings} mountings{' (SIMULATED)' * simulated}\n"
        f"Tilt of a mounting, RMS:       {found.tilt:.3f}°\n"
        f"  of which does not repeat:    {found.repeatability:.3f}°\n"
        f"Turn of the tip's frame, RMS:  {found.frame:.3f}°\n"
        f"Each seat, by reversal:        {seats}\n"
        f"Seats out of square:           {pairs}\n\n"
        f"The bench file lists {f'{listed:.3g}°' if listed else 'no uncertainty'}. Write there:\n\n"
        f'[references.fixture]\nuncertainty = "{math.ceil(100 * found.uncertainty) / 100:g} deg"'
    )
