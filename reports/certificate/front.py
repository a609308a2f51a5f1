"""The first page, for whoever receives the tip: the verdict, and what its readings are good to."""

import math
import re
from collections.abc import Iterator
from datetime import date

from tiprig.procedures import in_use
from tiprig.procedures.run import Run, Step
from tiprig.reports import arrival, standing
from tiprig.reports.good_to import calibrated_range, good_to, rounded_up
from tiprig.reports.render.document import Banner, Block, Facts, Grid, Text, Tone
from tiprig.reports.wording import NOT_STATED, listed, when, words

_UNFINISHED = "The run is incomplete. Do not measure with this tip on the strength of it."
_VERDICTS: dict[str, tuple[str, Tone, str]] = {
    "pass": ("PASS", "good", "With its new calibration, the tip meets the limits on page 2."),
    "fail": ("FAIL", "bad", "Not every limit was met. Do not measure with this tip."),
    "inconclusive": ("INCONCLUSIVE", "doubt", "The tip has not been shown to meet its limits."),
    "refused": ("NOT PASSED: DATA REFUSED", "bad", _UNFINISHED),
    "fault": ("NOT PASSED: BENCH FAULT", "bad", _UNFINISHED),
    "stopped": ("NOT PASSED: STOPPED", "bad", _UNFINISHED),
    "none": ("NO VERDICT", "plain", "No limits were applied, so conformity is not stated."),
}
_MOTOR = Banner(
    "THE MOTOR WAS NOT SEEN TO STOP",
    ["Press the emergency stop, and have the drive checked before the bench is used again."],
    "bad",
    large=True,
)
_STEEPEST = 70.0
"""Degrees, beyond which no error in use is stated for an inclinometer."""
MOST_LINES, LONGEST_TEXT = 5, 400
"""Of reasons or advice, and of any one text. What the page has no room for is in the annex."""


def first_page(run: Run) -> Iterator[Block]:
    if run.simulated:
        warning = "SIMULATED: no real tip was measured. This is not a valid certificate."
        yield Banner(warning, [], "doubt")
    if run.motor_at_rest is False:
        yield _MOTOR
    yield _verdict(run)
    stands = run.kind == "calibration" and run.verdict in standing.JUDGED and not run.void
    if stands and (lines := arrival.arrival_lines(run)):
        yield Banner(words(arrival.TITLE), lines, "bad")
    if stands and standing.lacks(run):
        needs = f"A certificate would need {'; '.join(standing.lacks(run))}."
        yield Banner("This is a test report, not a certificate.", [needs], "doubt")
    yield _item(run)
    if run.note:
        yield Text(f"Note: {_clipped(run.note)}")
    if run.verdict in ("pass", "none") and not run.void:
        yield from _readings(run)
    if advice(run):
        yield Banner("What to try, likeliest first", _bullets(advice(run)), "plain")
    yield from _who_and_when(run)


def advice(run: Run) -> list[str]:
    """An artefact with no advice of its own has a sentence for each step."""
    missed = {c.step for c in run.checks if not c.met and c.measurement is not None}
    return run.advice or [step.advice for step in run.steps if step.advice and step.name in missed]


def _clipped(text: str) -> str:
    return text if len(text) <= LONGEST_TEXT else f"{text[:LONGEST_TEXT]}… (in full in the annex)"


def _bullets(lines: list[str]) -> list[str]:
    more = len(lines) - MOST_LINES
    shown = [f"• {_clipped(line)}" for line in lines[:MOST_LINES]]
    return shown + ([f"• And {more} more, in the annex."] if more > 0 else [])


def _verdict(run: Run) -> Banner:
    title, tone, meaning = _VERDICTS.get(run.verdict, (run.verdict.upper(), "doubt", ""))
    if run.void:
        was = f"Rely on nothing in this document. Its verdict had been: {run.verdict}."
        return Banner("VOID", [_clipped(standing.void_sentence(run.void)), was], "bad", large=True)
    lines = [meaning, *_bullets(run.reasons)]
    if run.partial:
        title += " (PARTIAL)"
        scope = "; ".join(step.title for step in run.steps if step.status == "done") or "no step"
        lines.append(f"Scope: this is not a full calibration. It covers only: {scope}.")
    caveats = standing.caveats(run) if run.verdict in (*standing.JUDGED, "none") else []
    if run.verdict == "pass" and caveats:
        title, tone = f"{title}, but {caveats.pop(0)}", "doubt"
    if caveats:
        lines.append(f"Also, {'; '.join(caveats)}.")
    if run.kind == "calibration" and run.verdict in standing.JUDGED and not run.crosschecks:
        lines.append("No cross-checks were made: a wrong reference could have gone unseen.")
    lines += [_clipped(check.sentence()) for check in run.checks if check.limit.waived]
    return Banner(title, [line for line in (*lines, *_undone(run)) if line], tone, large=True)


def _undone(run: Run) -> list[str]:
    """The steps that gave no result, where the reasons do not already say so."""
    groups: dict[tuple[str, str], list[str]] = {}
    for step in run.steps:
        said = step.detail and any(step.title in r and step.detail in r for r in run.reasons)
        if step.status != "done" and not said:
            groups.setdefault((step.status, step.detail), []).append(step.title)
    return [
        f"{words(status)}: {'; '.join(titles)}. {_clipped(detail)}".strip()
        for (status, detail), titles in groups.items()
    ]


def _item(run: Run) -> Facts:
    earlier = max(map(arrival.day_of, run.previous.values()), default="")
    pairs = [
        ("Serial", run.serial or NOT_STATED),
        ("Document id", run.id),
        ("Item", f"Instrumented crutch tip {run.setup.tip_model}".strip()),
        ("Date of issue", date.today().isoformat()),
        ("Measured", when(standing.measured(run))),
        ("Reanalysed" if run.original else "Finished", when(run.finished)),
        ("Operator", listed(standing.operators(run)) or NOT_STATED),
        ("Authorised by", run.laboratory.get("authorised_by") or "_" * 24),
    ]
    pairs += filter(lambda pair: pair[1], (("Calibrated before", earlier), ("Batch", run.batch)))
    shown = ("name", "address", "authorised_by")
    pairs += [(words(key), text) for key, text in run.laboratory.items() if key not in shown]
    pairs += [(words(key), text) for key, text in run.conditions.items()]
    if not run.conditions:
        pairs.append(("Conditions", "not recorded"))
    return Facts([(label, _clipped(text)) for label, text in pairs])


def _readings(run: Run) -> Iterator[Block]:
    force, tilt, accel = (good_to(run, step) for step in ("force", "inclinometer", "accel"))
    rows = []
    if force:
        (low, high), bound = calibrated_range(run, "force"), force["bound"]
        low, high = math.ceil(low), math.floor(high)
        size = f"± {rounded_up(bound)} N (± {rounded_up(bound / in_use.G)} kg)"
        span = f"{low} to {high} N ({low / in_use.G:.0f} to {high / in_use.G:.0f} kg)"
        rows.append(["Force along the crutch", size, span])
    if tilt:
        low, high = calibrated_range(run, "inclinometer")
        most = min(tilt.get("range", _STEEPEST), _STEEPEST)
        span = f"{max(low, -most):.0f}° to {min(high, most):.0f}° from upright"
        rows.append(["Angle at rest, by inclinometer", f"± {rounded_up(tilt['bound'])}°", span])
    if accel and (angle := in_use.tilt_bound(run.results["accel"].values | {"in_use": accel})):
        rows.append(["Angle at rest, by accelerometer", f"± {rounded_up(angle)}°", "any angle"])
    if not rows and run.kind != "calibration":
        return
    for reading in ("Force", "Angle"):
        if not any(row[0].startswith(reading) for row in rows):
            rows.append([reading, "not established by this run", ""])
    columns = ["Reading", "Good to", "Over this range"]
    yield Grid("What its readings are good to, in use", columns, rows, large=True)
    stated = next(filter(None, (force, tilt, accel)), {}).get("conditions", "")
    span_of = re.search(r"Within (\S+) K", stated)
    warmth = f", within {span_of[1]} °C of the temperature of calibration" if span_of else ""
    yield Text(
        f"About 19 readings in 20 are within these figures, also on a later day{warmth}. They hold "
        "only when this calibration is loaded into the tip or its software. Outside the range, "
        "they do not hold. They rest in part on typical figures for such sensors.",
        "large",
    )
    walk = {c.limit.name: c.measurement for c in run.checks if c.step == "estimators"}
    if found := walk.get("tilt_rms"):
        swung = any(step.procedure == "swing" for step in run.steps)
        test = "Swung by the bench's motor, with no walk" if swung else "In a test walk"
        walking = f"{test}, the angle was typically right to {rounded_up(found.value)}°."
        yield Text(f"{walking} On a later day, expect no better in walking than at rest.", "large")


def _takers(run: Run, step: Step) -> list[list[str]]:
    """A row for each operator of the step, with the time of their first capture."""
    first: dict[str, str] = {}
    for capture in run.captures:
        if capture.step == step.name and not capture.rejected:
            first.setdefault(capture.operator, capture.taken)
    if not any(first.values()):
        first = {step.operator: step.taken} if step.taken else {}
    return [
        [step.title, _clipped(name) or NOT_STATED, when(taken) if taken else NOT_STATED]
        for name, taken in first.items()
    ]


def _who_and_when(run: Run) -> Iterator[Block]:
    if rows := [row for step in run.steps for row in _takers(run, step)]:
        yield Grid("Who took each step", ["Step", "Operator", "Begun"], rows)
    elif resumed := next((text for _, text in run.log if text.startswith("Resumed run")), ""):
        yield Text(f"{resumed} Who took those was not recorded; the operator above took the rest.")
    if run.redone:
        again, earlier, began = (run.redone.get(key, "") for key in ("steps", "id", "started"))
        yield Text(f"Taken again: {again}. The rest was kept from run {earlier} of {when(began)}.")
    if run.original:
        old, file, checksum = (run.original.get(k, NOT_STATED) for k in ("id", "file", "checksum"))
        lines = [
            "Nothing was measured again: these results were computed anew from its captures.",
            f"Original: {file}, checksum {checksum}",
        ]
        yield Banner(f"Reanalysis of run {old}", lines, "plain")
