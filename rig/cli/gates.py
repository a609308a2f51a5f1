"""`tiprig gates`."""

from typing import Annotated

import typer

from tiprig.cli import bench_options as options
from tiprig.cli.output import JsonFlag, print_json
from tiprig.drivers.errors import InputError


@options.names_a_bench("seed")
def command(
    choice: "options.BenchChoice",
    distance: Annotated[str, typer.Option(help="From one gate to the other, in m.")] = "8",
    as_json: JsonFlag = False,
) -> None:
    """Time one walk between two gates, and give its speed."""
    from tiprig.bench import lock
    from tiprig.drivers.bench import Bench
    from tiprig.drivers.units import parse_quantity
    from tiprig.procedures.gates import time_walk
    from tiprig.run import safety
    from tiprig.run.terminal import TerminalOperator

    metres = parse_quantity(distance, "length", "m")
    if metres <= 0:
        raise InputError(f"--distance is '{distance}'; expected a length above zero.")
    with choice.build(TerminalOperator()) as built:
        alone = Bench(built.bench.clock, built.bench.desk, gates=built.bench.gates)
        with lock.hold(built.bench_file), safety.opened(alone):
            start, end = time_walk(alone)
    seconds, simulated = round(end - start, 4), built.bench_file.simulated
    if as_json:
        found = {"seconds": seconds, "distance_m": metres, "speed_m_s": metres / seconds}
        print_json(found | {"gate_times": [start, end], "simulated": simulated})
    else:
        mark = " (SIMULATED)" * simulated
        print(f"{metres:g} m in {seconds:.3f} s: {metres / seconds:.3f} m/s{mark}")
