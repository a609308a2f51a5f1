"""The front of a certificate: verdict, item, key figures, decision rule and traceability."""

import math
from collections.abc import Iterator
from datetime import date

from tiprig.drivers.units import SI
from tiprig.procedures import verdict
from tiprig.procedures.rounding import MISSING, plus_minus, rounded
from tiprig.procedures.run import Run
from tiprig.procedures.setup import REFERENCE_KINDS, Reference
from tiprig.procedures.verdict import Check
from tiprig.reports.render.document import Banner, Block, Facts, Grid, Text, Tone
from tiprig.reports.wording import unit_text, when, words

_VERDICTS: dict[str, tuple[str, Tone, str]] = {
    "pass": ("PASS", "good", "Every result listed below meets its limit."),
    "fail": ("FAIL", "bad", "Not every limit was met."),
    "inconclusive": ("INCONCLUSIVE", "doubt", "The tip has not been shown to meet its limits."),
    "refused": ("NOT PASSED: DATA REFUSED", "bad", "The run is incomplete."),
    "fault": ("NOT PASSED: BENCH FAULT", "bad", "The run is incomplete."),
    "stopped": ("NOT PASSED: STOPPED", "bad", "The run is incomplete."),
    "none": ("NO VERDICT", "plain", "No limits were applied, so conformity is not stated."),
}
_OUTCOMES: dict[str, Tone] = {verdict.PASS: "good", verdict.FAIL: "bad"}
_MOTOR = Banner(
    "THE MOTOR WAS NOT SEEN TO STOP",
    ["Press the emergency stop, and have the drive checked before the bench is used again."],
    "bad",
    large=True,
)
_NOT_STATED = "not stated"


def summary_blocks(run: Run) -> Iterator[Block]:
    if run.motor_at_rest is False:
        yield _MOTOR
    yield _verdict(run)
    if run.original:
        yield _reanalysis(run.original)
    yield _item(run)
    if run.note:
        yield Text(f"Note: {run.note}")
    if run.checks or run.as_found:
        yield _key_figures(run)
        yield Text(_decision_rule(run), "small")
    if run.previous:
        yield Text(_found_with(run), "small")
    yield from _traceability(run)


def step_titles(run: Run) -> dict[str, str]:
    return {name: words(name) for name in run.results} | {
        step.name: step.title for step in run.steps
    }


def _verdict(run: Run) -> Banner:
    title, tone, meaning = _VERDICTS.get(run.verdict, (run.verdict.upper(), "doubt", ""))
    lines = [meaning, *(f"• {reason}" for reason in run.reasons)]
    if run.partial:
        title += " (PARTIAL)"
        scope = "; ".join(step.title for step in run.steps if step.status == "done") or "no step"
        lines.append(f"Scope: this is not a full calibration. It covers only: {scope}.")
    return Banner(title, [line for line in (*lines, *_undone(run)) if line], tone, large=True)


def _undone(run: Run) -> list[str]:
    """The steps that gave no result, where the reasons do not already say so."""
    groups: dict[tuple[str, str], list[str]] = {}
    for step in run.steps:
        said = step.detail and any(step.title in r and step.detail in r for r in run.reasons)
        if step.status != "done" and not said:
            groups.setdefault((step.status, step.detail), []).append(step.title)
    return [
        f"{words(status)}: {'; '.join(titles)}. {detail}".strip()
        for (status, detail), titles in groups.items()
    ]


def _reanalysis(original: dict[str, str]) -> Banner:
    run, file, checksum = (original.get(key, _NOT_STATED) for key in ("id", "file", "checksum"))
    lines = [
        "Nothing was measured again: these results were computed anew from that run's captures.",
        f"Original: {file}, checksum {checksum}",
    ]
    return Banner(f"Reanalysis of run {run}", lines, "plain")


def _item(run: Run) -> Facts:
    model = f"Instrumented crutch tip {run.setup.tip_model}".strip()
    pairs = [
        ("Serial", run.serial or _NOT_STATED),
        ("Document id", run.id),
        ("Item", model),
        ("Date of issue", date.today().isoformat()),
        ("Measured", when(run.original.get("started", run.started))),
        ("Reanalysed" if run.original else "Finished", when(run.finished)),
        ("Operator", run.operator or _NOT_STATED),
        ("Authorised by", run.laboratory.get("authorised_by") or "_" * 28),
    ]
    shown = ("name", "address", "authorised_by")
    pairs += [(words(key), text) for key, text in run.laboratory.items() if key not in shown]
    pairs += [(words(key), text) for key, text in run.conditions.items()]
    if not run.conditions:
        pairs.append(("Conditions", "not recorded"))
    if run.setup.gravity is not None:
        gravity = plus_minus(run.setup.gravity, run.setup.gravity_uncertainty or None)
        pairs.append(("Local gravity", f"{gravity} m/s²"))
    return Facts(pairs)


def _stated(check: Check | None) -> list[str]:
    """The result and its outcome."""
    if check is None:
        return [MISSING, ""]
    found = check.measurement
    return [plus_minus(found.value, found.uncertainty) if found else MISSING, check.outcome]


def _key_figures(run: Run) -> Grid:
    left = {check.key: check for check in run.checks}
    found = {check.key: check for check in run.as_found}
    sides = {"As found ± U": found, "As left ± U": left} if found else {"Result ± U": left}
    columns = ["Quantity", "Unit", "Limit"]
    columns += [name for side in sides for name in (side, "Outcome")]
    grid = Grid("Key figures", columns, [])
    for at, (key, check) in enumerate((left | found | left).items()):
        limit = check.limit
        bound = f"{'≤' if limit.side == 'max' else '≥'} {limit.value:g}"
        row = [limit.title, unit_text(limit.unit), bound]
        for checks in sides.values():
            row += _stated(checks.get(key))
            if row[-1]:
                grid.tones[at, len(row) - 1] = _OUTCOMES.get(row[-1], "doubt")
        grid.rows.append(row)
    return grid


def _decision_rule(run: Run) -> str:
    guards: dict[float, list[str]] = {}
    for check in run.checks or run.as_found:
        guards.setdefault(check.limit.guard, []).append(check.key)
    usual, *others = sorted(guards, key=lambda guard: -len(guards[guard]))
    rules = [f"r = {usual:g} ({_risk(usual)})"]
    rules += [f"for {', '.join(guards[guard])}, r = {guard:g} ({_risk(guard)})" for guard in others]
    return (
        "Decision rule: ILAC-G8:09/2019, with a guard band of r × U, on unrounded values; "
        f"{'; '.join(rules)}. The risk is the chance that a result which just passes is really "
        "beyond its limit. A result nearer to its limit than the guard band is a conditional pass "
        "or fail, and does not pass. An upper limit bounds the size of a result, whatever its "
        "sign. U is the expanded uncertainty, for about 95% coverage; each budget gives its "
        "coverage factor k."
    )


def _risk(guard: float) -> str:
    """For a normal error, of which U is the 95% interval."""
    return f"risk about {50 * math.erfc(1.96 * guard / math.sqrt(2)):.2g}%"


def _found_with(run: Run) -> str:
    runs = dict.fromkeys(str(values.get("run", _NOT_STATED)) for values in run.previous.values())
    return (
        f"As found: these captures with the earlier coefficients, of run {', '.join(runs)}. "
        "As left: with the new ones. Only the results as left decide the verdict."
    )


def _reference_uncertainty(name: str, reference: Reference) -> str:
    kind = REFERENCE_KINDS.get(name, "")
    readable = {"angle": (math.degrees(1), "deg"), "ratio": (100.0, "%")}
    factor, unit = readable.get(kind, (1.0, SI.get(kind, "")))
    return f"{rounded(0, factor * reference.uncertainty)[1]} {unit}"


def _traceability(run: Run) -> Iterator[Block]:
    titles = step_titles(run)
    users: dict[str, list[str]] = {}
    for step, result in run.results.items():
        for name in result.references:
            users.setdefault(name, []).append(titles[step])
    rows = []
    for name, steps in users.items():
        listed = run.setup.references.get(name)
        size = _reference_uncertainty(name, listed) if listed else _NOT_STATED
        certificate = listed.certificate if listed else ""
        rows.append([words(name), "; ".join(steps), size, certificate or "none: not traceable"])
    if rows:
        columns = ["Reference", "Used for", "U (k = 2)", "Its certificate"]
        yield Grid("Traceability", columns, rows)
    chain = "only through the certificates listed" if rows else "to no reference"
    yield Text(
        f"The results are traceable {chain}, and relate only to this item at the time of the run. "
        "This document makes no claim of accreditation.",
        "small",
    )
