"""`tiprig init`."""

from importlib import resources
from pathlib import Path
from typing import Annotated

import typer

from tiprig.drivers.errors import InputError

DRIVERS = ("standa", "load-cell", "nidaqmx", "akd", "bertec", "u2300a")


def command(
    file: Annotated[
        Path | None, typer.Argument(help="By default bench.toml, or limits.toml.")
    ] = None,
    tip: Annotated[str, typer.Option(help="Tip model: v1 or v2.")] = "v1",
    manual: Annotated[
        bool, typer.Option("--manual", help="For a bench with no servo, DAQ or force plate.")
    ] = False,
    using: Annotated[
        list[str] | None,
        typer.Option(
            metavar="DRIVER",
            help="In place of the usual one: standa (servo), load-cell (force plate) or nidaqmx "
            "(DAQ). May be repeated.",
        ),
    ] = None,
    limits: Annotated[
        bool, typer.Option("--limits", help="Write a limits file with every default instead.")
    ] = False,
) -> None:
    """Write a commented bench file to fill in. An existing file is never overwritten."""
    from tiprig.drivers.files import publish
    from tiprig.drivers.settings import unknown

    path = file or Path("limits.toml" if limits else "bench.toml")
    if tip not in ("v1", "v2"):
        raise InputError(f"The tip model is v1 or v2, not '{tip}'.")
    drivers = [name.strip().lower() for listed in using or () for name in listed.split(",")]
    for name in drivers:
        if name not in DRIVERS:
            raise InputError(f"--using {name}: {unknown(name, list(DRIVERS))}")
        if manual:
            raise InputError(f"--using {name} does not go with --manual, which has no such part.")
    if path.exists():
        raise InputError(f"{path} exists already, and was left as it is. Give another file name.")
    if limits:
        from tiprig.run.limits import default_text

        publish(path, default_text().encode())
        print(f"Wrote {path}. Edit it, and give it to `tiprig calibrate` with --limits.")
    else:
        publish(path, _bench_text(tip, manual, drivers).encode())
        print(f"Wrote {path}. Fill it in, then run: tiprig check --bench {path}")


def _bench_text(tip: str, manual: bool, using: list[str]) -> str:
    import jinja2

    source = resources.files("tiprig.cli").joinpath("bench.toml.j2").read_text("utf-8")
    template = jinja2.Template(source, trim_blocks=True, keep_trailing_newline=True)
    return str(template.render(tip=tip, manual=manual, using=using))
