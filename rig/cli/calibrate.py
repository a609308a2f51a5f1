"""`tiprig calibrate`."""

import json
import sys
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tiprig.cli import bench_options as options
from tiprig.cli import step_files as files
from tiprig.cli.output import JsonFlag, print_json, print_notes, print_reasons
from tiprig.cli.reading import ReadOptions, reads_files
from tiprig.drivers.errors import InputError
from tiprig.reports.store.folders import DEFAULT_STORE

if TYPE_CHECKING:
    from tiprig.run.runner import Finished

Repeated = list[str] | None


@reads_files
@options.names_a_bench(
    "tip", "seed", "fault", "effects", "sim_bench", "using", "sim_repeats", "trace"
)
def command(
    serial: Annotated[str, typer.Option(help="The serial on the tip.")],
    choice: "options.BenchChoice",
    plan: Annotated[
        str,
        typer.Option(help="auto (the default, with a motor), standard or quick."),
    ] = "",
    only: options.OnlyOption = "",
    store: options.StoreOption = DEFAULT_STORE,
    resume: Annotated[bool, typer.Option("--resume", help="Go on with an unfinished run.")] = False,
    redo: Annotated[
        Repeated,
        typer.Option(metavar="STEP", help="Take only this step of the last run again."),
    ] = None,
    limits: options.LimitsOption = None,
    method: Annotated[str, typer.Option(help="best (the default) or published.")] = "",
    operator: Annotated[str, typer.Option(help="Your name, for the certificate.")] = "",
    note: Annotated[str, typer.Option(help="A remark for the certificate.")] = "",
    batch: Annotated[str, typer.Option(help="The tip's batch, for the records.")] = "",
    condition: Annotated[Repeated, typer.Option(help='Such as "temperature=22 °C".')] = None,
    truth: Annotated[Path | None, typer.Option(help="With --sim: write the hidden truth.")] = None,
    speed: options.SpeedOption = None,
    practise: Annotated[
        bool,
        typer.Option("--practise", "--practice", help="With --sim: you answer the prompts."),
    ] = False,
    from_files: Annotated[
        Repeated,
        typer.Option("--from", metavar="STEP=FILE", help="Take a step's capture from a file."),
    ] = None,
    reference: Annotated[
        Repeated, typer.Option(metavar="STEP=FILE", help="The reference's own file for a step.")
    ] = None,
    step_layout: Annotated[
        Repeated, typer.Option(metavar="STEP=NAME", help="A saved layout for one step's files.")
    ] = None,
    reference_rate: files.ReferenceRate = None,
    reference_layout: files.ReferenceLayout = None,
    loads: files.LoadsOption = None,
    as_json: JsonFlag = False,
    *,
    reading: ReadOptions,
) -> None:
    """Calibrate a tip, verify it, test its estimators, and write the artefact and report."""
    from tiprig.drivers.files import publish
    from tiprig.procedures.results import plain
    from tiprig.reports.history.lookup import recognise
    from tiprig.run.analysis import EXIT_STATUS
    from tiprig.run.limits import read_text
    from tiprig.run.practice import Practice
    from tiprig.run.runner import Request, Runner
    from tiprig.run.terminal import TerminalOperator

    if not choice.sim and (truth or speed or practise):
        raise InputError("--truth, --speed and --practise go with --sim only.")
    recordings = files.by_name(from_files, "--from", "STEP=FILE")
    references = files.by_name(reference, "--reference", "STEP=FILE")
    layouts = files.by_name(step_layout, "--step-layout", "STEP=NAME")
    for_references = files.reference_reading(reference_rate, reference_layout)
    conditions = files.by_name(condition, "--condition", "NAME=VALUE")
    request = Request(
        serial=serial,
        store=store,
        plan=plan,
        method=method,
        only=options.names(only),
        limits=read_text(limits),
        operator=operator,
        note=note,
        conditions={name: values[-1] for name, values in conditions.items()},
        files={
            step: files.step_files(
                [Path(name) for name in recordings.get(step, ())],
                [Path(name) for name in references.get(step, ())],
                ReadOptions(layout=layouts[step][-1]) if step in layouts else reading,
                for_references,
                loads,
            )
            for step in {**recordings, **references, **layouts}
        },
        resume=resume,
        simulation=choice.simulation,
        batch=batch,
        redo=options.names(",".join(redo or ())),
    )
    terminal = TerminalOperator()
    with choice.build(None if practise else terminal, speed or (5 if practise else None)) as built:
        if practise:
            Practice(built.bench, terminal)
        runner = Runner(built.bench, built.bench_file, request)
        known = recognise(store, runner.run.serial, runner.run.simulated)
        print(f"{runner.run.serial}: {known.text} {known.warning}".strip(), file=sys.stderr)
        finished = runner.execute()
        with suppress(OSError):  # the terminal may be gone; the artefact has it all
            _print(finished, as_json)
            print_notes(built.world.faults.unmet() if built.world else ())
        if built.world is not None and truth is not None:
            hidden = json.dumps(plain(built.world.truth()), indent=2)
            publish(truth, hidden.encode(), overwrite=True)
    raise typer.Exit(EXIT_STATUS[finished.run.verdict])


def _print(finished: "Finished", as_json: bool) -> None:
    from tiprig.run.safety import ALARM
    from tiprig.run.summary import print_verdict, run_json, steps_to_redo

    run = finished.run
    if sys.stderr.isatty():
        print("\a", file=sys.stderr)
    print_notes(finished.warnings)
    if as_json:
        paths = {"artefact": finished.artefact, "report": finished.report}
        print_json(run_json(run) | {key: p and str(p.resolve()) for key, p in paths.items()})
    else:
        print_verdict(run)
        print(f"Artefact: {finished.artefact}")
        if finished.report:
            print(f"Report:   {finished.report}")
    sys.stdout.flush()
    print_reasons((reason.removeprefix(ALARM).strip() for reason in run.reasons), run.advice)
    if again := steps_to_redo(run):
        print(f"To keep the other steps, add --redo {','.join(again)}.", file=sys.stderr)
    if run.verdict == "pass" and not (run.partial or as_json):
        print("Next: load the coefficients (tiprig export), and label the tip (tiprig label).")
    if finished.resumable:
        print("The finished captures are kept. To go on, add --resume.", file=sys.stderr)
    if run.motor_at_rest is False:
        typer.secho(f"\a\n{'!' * 79}\n{ALARM}\n{'!' * 79}", err=True, fg="red", bold=True)
