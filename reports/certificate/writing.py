"""Certificates and result pages, as HTML or PDF."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime
from pathlib import Path

from tiprig.drivers.errors import InputError, require
from tiprig.drivers.files import publish
from tiprig.procedures.results import Result
from tiprig.procedures.rounding import MISSING
from tiprig.procedures.run import Run
from tiprig.procedures.verdict import Limit
from tiprig.reports.certificate.evidence import outcome_tone, second_page, step_titles
from tiprig.reports.certificate.front import LONGEST_TEXT, MOST_LINES, advice, first_page
from tiprig.reports.certificate.sections import result_blocks
from tiprig.reports.render.document import Banner, Block, Document, Grid, Heading, Sheet, Text
from tiprig.reports.render.html import to_html
from tiprig.reports.standing import JUDGED, lacks, operators
from tiprig.reports.wording import cell, unit_text, when, words

_LAST_EVENTS = 12


def write_report(run: Run, path: str | Path, checksum: str = "") -> None:
    """The certificate, by the suffix of `path`. `checksum` ties it to the run's artefact."""
    _write(_certificate(run, checksum), Path(path))


def write_results_page(
    title: str,
    results: Mapping[str, Result],
    path: str | Path,
    simulated: bool,
    limits: Iterable[Limit] = (),
) -> None:
    """Results that belong to no run, such as a validation. Each key heads a section.

    A measurement takes its wording from the limit of its name, if one is given.
    """
    named = {limit.name: limit.title for limit in limits}
    blocks: list[Block] = []
    if simulated:
        blocks.append(Banner("SIMULATED: these results come from simulated data.", [], "doubt"))
    for name, result in results.items():
        blocks += result_blocks(name, words(name) if name.isidentifier() else name, result, named)
    made = when(datetime.now().astimezone().isoformat())
    _write(Document(title, f"Made by tiprig, {made}", title, simulated, blocks), Path(path))


def report_bytes(run: Run, name: Path, checksum: str = "") -> bytes:
    return _set(_certificate(run, checksum), name)


def _write(document: Document, path: Path) -> None:
    publish(path, _set(document, path), overwrite=True)


def _set(document: Document, path: Path) -> bytes:
    suffix = path.suffix.lower()
    if suffix in (".html", ".htm"):
        return to_html(document).encode()
    if suffix == ".pdf":
        require("reportlab.platypus", "pdf", "A PDF report")
        from tiprig.reports.render.pdf import to_pdf

        return to_pdf(document)
    raise InputError(f"{path} is not a name for a report; end it in .html or .pdf.")


def _certificate(run: Run, checksum: str) -> Document:
    first, second = list(first_page(run)), list(second_page(run, checksum))
    blocks = first + second
    if run.kind == "calibration":
        last = Text(
            "This ends the two main pages. The annex gives methods and coefficients.", "small"
        )
        blocks = [Sheet(first), Sheet([*second, last])]
    blocks += _record(run)
    titles = step_titles(run)
    for step, result in run.results.items():
        named = {check.limit.name: check.limit.title for check in run.checks if check.step == step}
        blocks += result_blocks(step, f"Annex: {titles[step]}", result, named)
    issuer = ", ".join(filter(None, (run.laboratory.get(key) for key in ("name", "address"))))
    identity = f"{run.id}, tip {run.serial}" if run.serial else run.id
    issuer = issuer or "Laboratory not stated"
    return Document(_title(run), issuer, identity, run.simulated, blocks, void=bool(run.void))


def _title(run: Run) -> str:
    if run.kind != "calibration":
        title = f"{words(run.kind)} report"
    elif run.verdict not in JUDGED or run.void:
        title = "Calibration record"
    else:
        title = "Test report" if lacks(run) else "Calibration certificate"
    marks = [mark for mark, holds in (("void", run.void), ("simulated", run.simulated)) if holds]
    return f"{title} ({', '.join(marks)})" if marks else title


def _in_full(run: Run) -> Iterator[Block]:
    """What the first page had to cut short."""
    remarks = [run.note, *operators(run), run.void.get("reason", ""), *run.conditions.values()]
    remarks += [run.batch, *run.laboratory.values(), *(c.limit.waived for c in run.checks)]
    long = [text for text in remarks if len(text) > LONGEST_TEXT // 2]
    for title, lines in (("Reasons", run.reasons), ("What to try", advice(run)), ("Remarks", long)):
        if len(lines) > MOST_LINES or any(len(line) > LONGEST_TEXT // 2 for line in lines):
            yield Heading(f"{title}, in full")
            yield from map(Text, lines)


def _crosschecks(run: Run) -> Grid:
    columns = ["Two witnesses", "Difference", "Allowed", "Unit", "Outcome", "Remarks"]
    rows = []
    for found in run.crosschecks:
        figures = (cell(figure, 2) for figure in (found.difference, found.allowed))
        rows.append([found.title, *figures, unit_text(found.unit), found.outcome, found.detail])
    return Grid("Cross-checks", columns, rows).toned(outcome_tone, "Outcome")


def _record(run: Run) -> Iterator[Block]:
    yield Heading("Annex: record of the run", major=True)
    yield from _in_full(run)
    seconds = run.capture_seconds()
    steps = [
        [s.title, s.status, f"{seconds[s.name]:.0f}" if s.name in seconds else MISSING, s.detail]
        for s in run.steps
    ]
    rejected = [[c.name, str(c.attempt), c.rejected] for c in run.captures if c.rejected]
    instruments = [
        [words(role), "; ".join(f"{key}: {text}" for key, text in identity.items() if text)]
        for role, identity in run.instruments.items()
    ]
    unfinished = run.verdict not in JUDGED or run.motor_at_rest is False
    events = [[when(time), event] for time, event in run.log[-_LAST_EVENTS:] if unfinished]
    grids = (
        _crosschecks(run),
        Grid("Steps", ["Step", "Status", "Captured [s]", "Remarks"], steps),
        Grid("Captures that were not used", ["Capture", "Attempt", "Why"], rejected),
        Grid("Instruments", ["Role", "Identity"], instruments),
        Grid("Last events", ["Time", "Event"], events),
    )
    yield from (grid for grid in grids if grid.rows)
