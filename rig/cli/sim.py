"""`tiprig sim`: the simulated bench on its own."""

import time
from pathlib import Path
from typing import Annotated

import typer

command = typer.Typer(help="Serve the simulated bench, list faults and effects, or replay a trace.")


@command.command()
def serve(
    out: Annotated[Path, typer.Option(help="The bench file to write.")] = Path("served.toml"),
    seed: Annotated[int, typer.Option(min=0, help="Draw another tip.")] = 0,
    tip: Annotated[str, typer.Option(help="Tip model: v1 or v2.")] = "v1",
    fault: Annotated[list[str] | None, typer.Option(help="Inject NAME[=SIZE][@STEP].")] = None,
    using: Annotated[
        list[str] | None, typer.Option(metavar="DRIVER", help="Put in a driver, such as xsens.")
    ] = None,
    speed: Annotated[
        float, typer.Option(min=0.01, max=50, help="Run this many times as fast as life.")
    ] = 1.0,
    ptys: Annotated[bool, typer.Option(help="Serial instruments on ptys, not on sockets.")] = True,
    effects: Annotated[
        list[str] | None, typer.Option(help="off, typical, worst, or NAME=SIZE.")
    ] = None,
    sim_bench: Annotated[
        str, typer.Option(help="full, no-cameras, hand-turned or no-motor.")
    ] = "full",
    sim_repeats: Annotated[
        str, typer.Option(help="At an offer to repeat: accept, mend or decline.")
    ] = "accept",
) -> None:
    """Offer the emulators on 127.0.0.1 and on ptys, until Ctrl-C."""
    from tiprig.bench.serving import served
    from tiprig.run.signals import on_stop_signals

    causes: list[str] = []
    options = {"effects": effects or (), "kind": sim_bench, "repeats": sim_repeats}
    with (
        on_stop_signals(causes.append),
        served(out, seed, tip, fault or (), using or (), speed, ptys, **options) as simulated,
    ):
        for role, (_, settings) in simulated.bench_file.instruments.items():
            if address := settings.address():
                print(f"{role:8}{address}")
        print(f"In another terminal: tiprig calibrate --bench {out} --serial T1")
        print("Serving until Ctrl-C.", flush=True)
        while not causes:
            time.sleep(0.1)


@command.command()
def faults() -> None:
    """List what --fault can inject."""
    from tiprig.drivers.sim.blunders import BLUNDERS, HABIT, ONCE, TYPED
    from tiprig.drivers.sim.faults import BREAKDOWNS, CHANNEL_OF_STEP, DEFECTS, MISHAPS

    for title, group in (("Once", MISHAPS), ("Lasting", BREAKDOWNS), ("Bad tips", DEFECTS)):
        print(f"{title}:", *(f"  {name:25}{text}" for name, text in group.items()), sep="\n")
    for title, kind in (("Mistyped", TYPED), ("Bad habits", HABIT), ("Lapses", ONCE)):
        print(f"{title}:")
        for name, blunder in BLUNDERS.items():
            if blunder.kind == kind:
                sizes = f" ({', '.join(f'{size:g}' for size in blunder.sizes)} {blunder.unit})"
                print(f"  {name:25}{blunder.text}{sizes if blunder.sizes else ''}")
    print("NAME=SIZE takes a number, or small, middle (the default) or large, as in brackets.")
    print(f"NAME@STEP starts it at a step: {', '.join(CHANNEL_OF_STEP)}.")


@command.command()
def effects() -> None:
    """List what --effects can size, with the typical and the worst size of each."""
    from tiprig.drivers.sim.effects import EFFECTS, NO_THERMOMETER

    for name, effect in EFFECTS.items():
        print(
            f"{name:20}{effect.text}: {effect.typical:g}, at worst {effect.worst:g} {effect.unit}"
        )
        print(f"{'':20}({effect.source})")
    print(f"{NO_THERMOMETER:20}The tip has no temperature channel")


@command.command()
def replay(trace: Annotated[Path, typer.Argument(help="A file that --trace wrote.")]) -> None:
    """Run the drivers on a trace, and fail if they write or return anything else."""
    from tiprig.bench.replay import replay

    print(f"All {replay(trace)} calls were repeated as traced.")
