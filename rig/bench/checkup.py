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
    setup = replace(setup, plan=catalogue.default_plan(bench, setup))
    try:
        with ExitStack() as stack:
            working = _open_each(bench, stack, findings)
            # Hands are not asked for while a motor is out of reach.
            turning = turning and (bench.servo is None or working.servo is not None)
            if turning:
                text = "Take everything off the force plate, and lay the tip down at rest."
                bench.desk.ask(Prompt("clear_plate", text))
            findings += at_rest.check(working, setup)
            if turning:
                broken = {found.subject for found in findings if found.status == FAULT}
                findings += spin.check(_without(working, broken), setup)
    except StopNotConfirmed as alarm:
        findings.append(_alarm(alarm))
    except BenchFault as error:  # the drive was not seen to be off before a prompt
        findings.append(failure("servo", error))
    findings += [*_references(bench, setup), *_witnesses(bench, setup), *_steps(bench, setup)]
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


def _needed_references(bench: Bench, setup: Setup) -> set[str]:
    """Those on which the steps of this bench's usual plan rest."""
    tilts, auto = bench.stream_of("incl_y") is not None, setup.plan == "auto"
    motor = bench.servo is not None and not bench.servo.manual
    needed = {
        "force_plate": bench.force_plate is not None,
        "weights": bench.weights is not None and bench.force_plate is None,
        "protractor": bench.protractor is not None and tilts and not auto,
        "markers": bench.motion is not None,
        "encoder": motor and (bench.motion is None or (tilts and auto)),
        "clock": motor,
        "fixture": bench.servo is not None,
    }
    return {name for name, is_needed in needed.items() if is_needed}


def _references(bench: Bench, setup: Setup) -> Iterator[Finding]:
    needed, today, in_date = _needed_references(bench, setup), datetime.date.today(), []
    for name in sorted(needed - setup.references.keys()):
        text = f"'{name}' is not listed, so a result that rests on it cannot pass."
        yield Finding("references", FAULT, text, f"Give its uncertainty in [references.{name}].")
    for name, listed in setup.references.items():
        fix = f"Have it calibrated, and update references.{name}."
        if not listed.due:
            fix = f"Add references.{name}.due."
            yield Finding(
                "references",
                WARNING,
                f"'{name}' has no due date, so documents are only test reports.",
                fix,
            )
        elif (due := datetime.date.fromisoformat(listed.due)) < today:
            text = f"'{name}' is overdue since {due}, so a result that rests on it cannot pass."
            yield Finding("references", FAULT if name in needed else WARNING, text, fix)
        elif due - today <= SOON:
            yield Finding("references", WARNING, f"'{name}' is due on {due}.", fix)
        else:
            in_date.append(name)
    if in_date:
        yield Finding("references", OK, f"In date: {', '.join(in_date)}.")


def _witnesses(bench: Bench, setup: Setup) -> Iterator[Finding]:
    """What a cross-check or the hands-free plan would use, and the bench file does not give."""
    if bench.force_plate is not None and setup.check_mass is None:
        text = "No check mass is listed, so nothing tests the scale of the force reference."
        yield Finding("references", WARNING, text, "List one in [references.check_mass].")
    if setup.gravity_source.startswith("typed") and setup.gravity_by_place is None:
        text = "Gravity is typed, and nothing checks it."
        yield Finding("references", WARNING, text, "Add site.latitude and site.height.")
    unlisted = [name for name in ("fixture", "encoder") if name not in setup.references]
    if unlisted and setup.plan != "auto" and bench.servo is not None and not bench.servo.manual:
        text = (
            "The hands-free plan is not the default, since a reference that it needs is unlisted."
        )
        yield Finding("references", WARNING, text, f"Add [references.{unlisted[0]}].")


def _steps(bench: Bench, setup: Setup) -> Iterator[Finding]:
    plan = catalogue.plan(bench, setup)
    if able := [planned.procedure.name for planned in plan if not planned.obstacle]:
        yield Finding("steps", OK, f"This bench is equipped for: {', '.join(able)}.")
    for planned in plan:
        if planned.obstacle:
            text = f"'{planned.procedure.name}' cannot run. {planned.obstacle}"
            fix = "Add what it lacks, or calibrate with --only or --from."
            yield Finding("steps", WARNING, text, "" if planned.procedure.optional else fix)
