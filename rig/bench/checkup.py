"""First contact: identifies each instrument, tests its signal, and says what to fix."""

import datetime
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace

from tiprig.bench.file import BenchFile
from tiprig.drivers.bench import ROLES, Bench
from tiprig.drivers.errors import BenchFault, InputError, StopNotConfirmed
from tiprig.drivers.interfaces import Instrument
from tiprig.drivers.operator import Prompt
from tiprig.procedures import catalogue
from tiprig.procedures.checkup import FAULT, OK, WARNING, Finding, at_rest, failure, spin
from tiprig.procedures.setup import Setup
from tiprig.run import safety

SOON = datetime.timedelta(days=30)
_ORDER = (*ROLES, "references", "steps")


def check_bench(bench: Bench, bench_file: BenchFile, turning: bool = False) -> list[Finding]:
    """Check a bench that is not open, going on past whatever is broken.

    Nobody is asked anything and nothing moves, unless `turning`: the operator is then asked to
    mount the tip, and the rotor turns there and back.
    """
    setup, findings = bench_file.setup(), list[Finding]()
    try:
        with ExitStack() as stack:
            working = _open_each(bench, stack, findings)
            if turning:
                text = "Take everything off the force plate, and lay the tip down at rest."
                bench.desk.ask(Prompt("clear_plate", text))
            findings += at_rest.check(working, setup)
            if turning:
                broken = {found.subject for found in findings if found.status == FAULT}
                findings += spin.check(_without(working, broken), setup)
    except StopNotConfirmed as alarm:
        findings.append(_alarm(alarm))
    findings += [*_references(bench, setup), *_steps(bench, setup)]
    return sorted(findings, key=lambda found: _ORDER.index(found.subject))


def _without(bench: Bench, roles: set[str]) -> Bench:
    """The plate and the photocell go with the DAQ that they are wired to."""
    roles = roles | ({"force_plate", "photocell"} if "daq" in roles else set())
    return replace(bench, **dict.fromkeys(roles))  # type: ignore[arg-type]


def _open_each(bench: Bench, stack: ExitStack, findings: list[Finding]) -> Bench:
    """The servo is opened last, so that it is the first to be made safe."""
    present, broken = bench.instruments(), set()
    for role, instrument in reversed(present.items()):
        try:
            stack.enter_context(safety.opened(_without_others(bench, role)))
            findings.append(Finding(role, OK, _described(instrument)))
        except (BenchFault, InputError) as error:
            broken.add(role)
            alarming = isinstance(error, StopNotConfirmed)
            findings.append(_alarm(error) if alarming else failure(role, error))
    working = _without(bench, broken)
    for role in present.keys() - working.instruments().keys() - broken:
        findings.append(Finding(role, WARNING, "Not tested, since it is read through the DAQ."))
    return working


def _without_others(bench: Bench, role: str) -> Bench:
    return Bench(bench.clock, bench.desk, **{role: getattr(bench, role)})


def _alarm(error: Exception) -> Finding:
    return Finding("servo", FAULT, str(error).removeprefix(safety.ALARM).strip(), safety.ALARM)


def _described(instrument: Instrument) -> str:
    told = instrument.identity()
    model = told.pop("model", "")
    facts = ", ".join(f"{key.replace('_', ' ')} {value}" for key, value in told.items() if value)
    return f"{model} ({facts})"


def _needed_references(bench: Bench) -> set[str]:
    """Those on which the standard steps rest, on this bench."""
    motor = bench.servo is not None and not bench.servo.manual
    needed = {
        "force_plate": bench.force_plate is not None,
        "weights": bench.weights is not None and bench.force_plate is None,
        "protractor": bench.protractor is not None and bench.stream_of("incl_y") is not None,
        "markers": bench.motion is not None,
        "encoder": motor and bench.motion is None,
        "clock": motor,
        "fixture": bench.servo is not None,
    }
    return {name for name, is_needed in needed.items() if is_needed}


def _references(bench: Bench, setup: Setup) -> Iterator[Finding]:
    needed, today, in_date = _needed_references(bench), datetime.date.today(), []
    for name in sorted(needed - setup.references.keys()):
        text = f"'{name}' is not listed, so a result that rests on it cannot pass."
        yield Finding("references", FAULT, text, f"Give its uncertainty in [references.{name}].")
    for name, listed in setup.references.items():
        fix = f"Have it calibrated, and update references.{name}."
        if not listed.due:
            fix = f"Add references.{name}.due."
            yield Finding("references", WARNING, f"'{name}' has no due date.", fix)
        elif (due := datetime.date.fromisoformat(listed.due)) < today:
            text = f"'{name}' is overdue since {due}, so a result that rests on it cannot pass."
            yield Finding("references", FAULT if name in needed else WARNING, text, fix)
        elif due - today <= SOON:
            yield Finding("references", WARNING, f"'{name}' is due on {due}.", fix)
        else:
            in_date.append(name)
    if in_date:
        yield Finding("references", OK, f"In date: {', '.join(in_date)}.")


def _steps(bench: Bench, setup: Setup) -> Iterator[Finding]:
    plan = catalogue.plan(bench, setup)
    if able := [planned.procedure.name for planned in plan if not planned.obstacle]:
        yield Finding("steps", OK, f"This bench is equipped for: {', '.join(able)}.")
    for planned in plan:
        if planned.obstacle:
            text = f"'{planned.procedure.name}' cannot run. {planned.obstacle}"
            fix = "Add what it lacks, or calibrate with --only or --from."
            yield Finding("steps", WARNING, text, "" if planned.procedure.optional else fix)
