"""The second page: results against their limits, the decision rule, references and settings."""

import math
from collections import Counter
from collections.abc import Iterator

from tiprig.drivers.units import SI
from tiprig.procedures.crosschecks.finding import AGREE, DISAGREE
from tiprig.procedures.rounding import MISSING, plus_minus, rounded
from tiprig.procedures.run import Run
from tiprig.procedures.setup import REFERENCE_KINDS, Reference
from tiprig.procedures.verdict import FAIL, PASS, Check, Limit
from tiprig.reports.certificate.bench import bench_facts
from tiprig.reports.render.document import Block, Grid, Text, Tone
from tiprig.reports.standing import references_used
from tiprig.reports.wording import NOT_STATED, unit_text, words

_OUTCOMES: dict[str, Tone] = {PASS: "good", AGREE: "good", FAIL: "bad", DISAGREE: "bad"}


def second_page(run: Run, checksum: str) -> Iterator[Block]:
    if run.checks or run.as_found:
        yield _key_figures(run)
        yield Text(_decision_rule(run), "small")
    if run.as_found:
        yield Text(_found_with(run), "small")
    yield from _traceability(run)
    facts = [
        *bench_facts(run),
        ("Cross-checks", _crosschecks(run)),
        ("Method", f"{run.setup.plan} plan, {run.setup.method} fits, {run.software}"),
        ("Artefact checksum", checksum),
    ]
    yield Grid("Bench and method", ["Setting", "As used"], [[k, text] for k, text in facts if text])


def step_titles(run: Run) -> dict[str, str]:
    return {name: words(name) for name in run.results} | {
        step.name: step.title for step in run.steps
    }


def outcome_tone(outcome: str) -> Tone:
    """Of a check or a cross-check."""
    return _OUTCOMES.get(outcome, "doubt")


def _crosschecks(run: Run) -> str:
    counts = Counter(found.outcome for found in run.crosschecks)
    said = ", ".join(f"{count} {outcome}" for outcome, count in counts.items())
    return f"{said}; the annex lists them" if said else "none were made"


def _bound(limit: Limit) -> str:
    return f"{'≤' if limit.side == 'max' else '≥'} {limit.value:.4g}"


def _stated(check: Check | None, limit: Limit) -> list[str]:
    """The result and its outcome, with its own limit where that is not the row's."""
    if check is None:
        return [MISSING, ""]
    found = check.measurement
    own = "" if check.limit.value == limit.value else f" ({_bound(check.limit)})"
    return [(plus_minus(found.value, found.uncertainty) if found else MISSING) + own, check.outcome]


def _key_figures(run: Run) -> Grid:
    left = {check.key: check for check in run.checks}
    found = {check.key: check for check in run.as_found}
    sides = {"As found ± U": found, "As left ± U": left} if found else {"Result ± U": left}
    columns = ["Quantity", "Unit", "Limit"]
    columns += [name for side in sides for name in (side, "Outcome")]
    rows = []
    for key, check in (left | found | left).items():
        limit = check.limit
        results = (text for checks in sides.values() for text in _stated(checks.get(key), limit))
        rows.append([limit.title, unit_text(limit.unit), _bound(limit), *results])
    return Grid("Results", columns, rows).toned(outcome_tone, "Outcome")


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
    runs = dict.fromkeys(str(values.get("run", NOT_STATED)) for values in run.previous.values())
    return (
        f"As found: these captures with the earlier coefficients, of run {', '.join(runs)}. "
        "As left: with the new ones. Only the results as left decide the verdict. A result that "
        "describes the sensor itself, and not a set of coefficients, has no as-found value."
    )


def _reference_uncertainty(name: str, reference: Reference) -> str:
    kind = REFERENCE_KINDS.get(name, "")
    readable = {"angle": (math.degrees(1), "deg"), "ratio": (100.0, "%")}
    factor, unit = readable.get(kind, (1.0, SI.get(kind, "")))
    return f"{rounded(0, factor * reference.uncertainty)[1]} {unit}"


def _traceability(run: Run) -> Iterator[Block]:
    titles = step_titles(run)
    rows = []
    for name, steps in references_used(run).items():
        listed = run.setup.references.get(name)
        size = _reference_uncertainty(name, listed) if listed else NOT_STATED
        certificate, due = (listed.certificate, listed.due) if listed else ("", "")
        users = "; ".join(titles[step] for step in steps)
        rows.append(
            [words(name), users, size, certificate or "none: not traceable", due or NOT_STATED]
        )
    if rows:
        columns = ["Reference", "Used for", "U (k = 2)", "Its certificate", "Due"]
        yield Grid("Traceability", columns, rows)
    chain = "only through the certificates listed" if rows else "to no reference"
    yield Text(
        f"The results are traceable {chain}, and relate only to this item at the time of the run. "
        "This document makes no claim of accreditation.",
        "small",
    )
