"""From a run's captures to its results and verdict: the same live, from files and afterwards."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from tiprig.drivers.account import Item, account_of
from tiprig.drivers.errors import InputError
from tiprig.procedures import catalogue, verdict
from tiprig.procedures.advice import advice_for
from tiprig.procedures.capture import usable
from tiprig.procedures.crosschecks.finding import DISAGREE, CrossCheck
from tiprig.procedures.crosschecks.panel import crosscheck
from tiprig.procedures.procedure import Job, Procedure
from tiprig.procedures.run import Run, Step
from tiprig.procedures.setup import REFERENCE_KINDS
from tiprig.procedures.verdict import Check, Limit
from tiprig.reports import standing
from tiprig.reports.coefficients import check_coefficients

Limits = Mapping[str, Limit]
"""Limits that replace a procedure's own, by `procedure.limit`."""

_ENDINGS = {"fault": "fault", "aborted": "stopped", "refused": "refused"}
_FAILING = (verdict.FAIL, verdict.CONDITIONAL_FAIL, verdict.NOT_MEASURED)
EXIT_STATUS = {
    "pass": 0,
    "none": 0,
    "fail": 1,
    "inconclusive": 1,
    "refused": 2,
    "fault": 3,
    "stopped": 130,
}


def new_step(procedure: Procedure) -> Step:
    return Step(
        procedure.step,
        procedure.name,
        procedure.title,
        advice=procedure.advice,
        optional=procedure.optional,
    )


def limits_of(procedure: Procedure, limits: Limits) -> list[Limit]:
    return [limits.get(f"{procedure.name}.{own.name}", own) for own in procedure.limits]


def calibration_for(run: Run, procedure: Procedure) -> dict[str, Mapping[str, Any]]:
    """The coefficients that a step may build on.

    Only a test may borrow an earlier run's: were they stale, it would fail, whereas new
    coefficients would silently take the error in.
    """
    fresh = {name: result.values for name, result in run.results.items() if name != procedure.step}
    if catalogue.gives_coefficients(procedure):
        return dict(fresh)
    planned = {step.name for step in run.steps}
    return {**{name: old for name, old in run.previous.items() if name not in planned}, **fresh}


def analyse(run: Run, procedure: Procedure, limits: Limits) -> None:
    """Add one step's result to the run, and how its last calibration fares on these captures."""
    accepted = usable(run.captures)
    job = Job(accepted, run.setup, calibration_for(run, procedure))
    result = procedure.analyse(job)
    check_coefficients(procedure.step, result.values)
    if procedure.as_found is not None and procedure.step in run.previous:
        try:
            found = procedure.as_found(job, run.previous[procedure.step])
        except InputError as error:
            result.notes.append(f"The last calibration could not be checked: {error}")
        else:
            measured = {measurement.name for measurement in found}
            declared = [own for own in limits_of(procedure, limits) if own.name in measured]
            promised = run.previous[procedure.step].get("in_use") or result.values.get("in_use")
            declared = [_in_use(own, promised) for own in declared]
            run.as_found += verdict.judge(procedure.step, declared, found)
    own = [c for c in accepted.values() if c.step == procedure.step]
    result.account[:0] = account_of(stream for c in own for stream in c.streams.values())
    dropped = Counter(c.rejected for c in run.captures if c.rejected and c.step == procedure.step)
    result.account += [
        Item("left out", "captures", n, why.rstrip(".")) for why, n in dropped.items()
    ]
    result.account = list(dict.fromkeys(result.account))
    run.results[procedure.step] = result


def _in_use(limit: Limit, promised: Mapping[str, Any] | None) -> Limit:
    """A limit for new coefficients may be finer than any good tip keeps from day to day. Old ones
    are then held to what was promised of them in use: half the 95% bound, as an RMS."""
    if not promised or promised["unit"] != limit.unit:
        return limit
    return replace(limit, value=max(limit.value, float(f"{promised['bound'] / 2:.2g}")))


def witness(run: Run) -> list[CrossCheck]:
    """Cross-check all that the run holds so far. Gives the disagreements, likeliest cause first."""
    accepted = usable(run.captures)
    found = {name: result.values for name, result in run.results.items()}
    run.crosschecks = crosscheck(Job(accepted, run.setup, found, run.previous))
    return [finding for finding in run.crosschecks if finding.outcome == DISAGREE]


def reference_problems(run: Run, names: list[str]) -> list[str]:
    """Why these references cannot support a pass on the day of the run."""
    problems = []
    for name in dict.fromkeys(name for name in names if name in REFERENCE_KINDS):
        listed = run.setup.references.get(name)
        if listed is None:
            problems.append(
                f"The uncertainty of the reference '{name}' is not known. "
                f"List it in the bench file, under [references.{name}]."
            )
        elif listed.due and listed.due < standing.measured(run)[:10]:
            problems.append(
                f"The reference '{name}' was due for calibration on {listed.due}. "
                "Have it calibrated, and update the bench file."
            )
    return problems


def _holds(limit: Limit, run: Run) -> bool:
    return not limit.only_with or any(c.name.startswith(limit.only_with) for c in run.captures)


def checks_of(run: Run, step: Step, limits: Limits) -> list[Check]:
    """Every limit that a step declares, measured or not."""
    found = run.results[step.name].measurements if step.name in run.results else []
    declared = limits_of(catalogue.procedure(step.procedure), limits)
    return verdict.judge(step.name, [limit for limit in declared if _holds(limit, run)], found)


def missed(checks: Iterable[Check]) -> list[Check]:
    """Those that stand in the way of a pass, failures first."""
    unmet = (check for check in checks if not check.met)
    return sorted(unmet, key=lambda check: check.outcome not in _FAILING)


def outcome_of(checks: Iterable[Check]) -> str:
    for worst in missed(checks):
        return "fail" if worst.outcome in _FAILING else "inconclusive"
    return "pass"


def conclude(run: Run, limits: Limits) -> None:
    """Judge every declared limit, and set the verdict. `run.reasons` may hold bench faults."""
    run.checks, run.advice = [], []
    for step in run.steps:
        if step.status == "done" or not step.optional:
            run.checks += checks_of(run, step, limits)
    disputes = [finding.detail for finding in witness(run)]
    ended = [step for step in run.steps if step.status in _ENDINGS]
    if run.reasons or ended:
        run.verdict = "fault" if run.reasons else _ENDINGS[ended[0].status]
        run.reasons += [f"{step.title}: {step.detail}" for step in ended]
        run.reasons += [text for text in disputes if all(text not in r for r in run.reasons)]
        return
    if disputes:
        run.verdict, run.reasons = "refused", disputes
        return
    skipped = {step.name: step for step in run.steps if step.status != "done" and not step.optional}
    run.advice = advice_for(run, missed(run.checks))
    run.reasons = [
        *(check.sentence() for check in missed(run.checks) if check.step not in skipped),
        *(f"{step.title} was not measured. {step.detail}" for step in skipped.values()),
        *reference_problems(run, [n for result in run.results.values() for n in result.references]),
    ]
    if not run.checks:
        run.reasons.append("Nothing was measured. " + " ".join(step.detail for step in run.steps))
    if skipped or outcome_of(run.checks) == "fail":
        run.verdict = "fail"
    else:
        run.verdict = "inconclusive" if run.reasons else "pass"


def limits_used(run: Run) -> dict[str, Limit]:
    """The limits by which a finished run was judged."""
    names = {step.name: step.procedure for step in run.steps}
    return {f"{names[check.step]}.{check.limit.name}": check.limit for check in run.checks}
