"""`tiprig check`."""

import sys
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

import typer

from tiprig.cli import bench_options as options
from tiprig.cli.output import JsonFlag, print_json
from tiprig.drivers.errors import BenchFault

if TYPE_CHECKING:
    from tiprig.procedures.checkup import Finding

COLOURS = {"ok": "green", "warning": "yellow", "fault": "red"}


@options.names_a_bench("tip", "seed", "fault", "effects", "sim_bench", "using", "trace")
def command(
    choice: "options.BenchChoice",
    spin: Annotated[
        bool,
        typer.Option(
            "--spin", help="Also turn the rotor, once you confirm. Always done with --sim."
        ),
    ] = False,
    as_json: JsonFlag = False,
) -> None:
    """Identify each instrument, test its signal, and say what to fix."""
    from tiprig.bench import lock
    from tiprig.bench.checkup import check_bench
    from tiprig.run.terminal import TerminalOperator

    with choice.build(None if choice.sim else TerminalOperator()) as built:
        with lock.hold(built.bench_file):
            findings = check_bench(built.bench, built.bench_file, spin or choice.sim)
        simulated = built.bench_file.simulated
    faults = [finding for finding in findings if finding.status == "fault"]
    if as_json:
        listed = [asdict(finding) for finding in findings]
        print_json({"ready": not faults, "simulated": simulated, "findings": listed})
    else:
        print_findings(findings)
        verdict = "The bench needs attention." if faults else "The bench is ready."
        print(f"\n{verdict}{' (SIMULATED)' * simulated}")
    sys.stdout.flush()
    if faults:
        raise BenchFault(" ".join(f"{f.subject}: {f.text} {f.fix}".strip() for f in faults))


def print_findings(findings: list["Finding"]) -> None:
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table("", "", "", box=None, show_header=False, pad_edge=False)
    table.columns[2].overflow = "fold"
    for before, found in zip([None, *findings], findings, strict=False):
        subject = "" if before and before.subject == found.subject else found.subject
        text = Text(found.text).append(f"\nFix: {found.fix}" if found.fix else "", "bold")
        table.add_row(subject, Text(found.status, COLOURS[found.status]), text)
    Console(markup=False, highlight=False, emoji=False).print(table)
