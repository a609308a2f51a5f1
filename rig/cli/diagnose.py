"""`tiprig diagnose`."""

import time
from pathlib import Path
from typing import Annotated

import typer

from tiprig.cli import bench_options as options
from tiprig.cli.check import print_findings
from tiprig.drivers.errors import ALARM, InputError, StopNotConfirmed


@options.names_a_bench("tip", "seed", "fault", "using")
def command(
    choice: "options.BenchChoice",
    out: Annotated[
        Path | None, typer.Option(help="The zip file to write; by default named for the time.")
    ] = None,
    spin: Annotated[
        bool, typer.Option("--spin", help="Also turn the rotor, once you confirm.")
    ] = False,
    attach: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="Pack this too: a failed run's trace or artefact."),
    ] = None,
) -> None:
    """Check the bench, and pack its bench file, versions, findings and trace. Nothing is sent."""
    from tiprig.bench.diagnosis import diagnose, pack
    from tiprig.run.terminal import TerminalOperator

    out = out or Path(time.strftime("tiprig-diagnosis-%Y%m%d-%H%M%S.zip"))
    if out.exists():
        raise InputError(f"{out} exists already, and was left as it is. Give another --out.")
    diagnosis = diagnose(choice, None if choice.sim else TerminalOperator(), spin, attach or ())
    print_findings(diagnosis.findings)
    pack(diagnosis, out)
    print(f"\nWrote {out}, with {', '.join(sorted(diagnosis.files))}.")
    print("It holds your instruments' addresses and serial numbers, and your laboratory's name.")
    if any(ALARM in finding.fix for finding in diagnosis.findings):
        raise StopNotConfirmed(ALARM)
