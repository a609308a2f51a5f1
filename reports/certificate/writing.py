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
from tiprig.reports.certificate.front import step_titles, summary_blocks
from tiprig.reports.certificate.sections import result_blocks
from tiprig.reports.render.document import Banner, Block, Document, Facts, Grid, Heading
from tiprig.reports.render.html import to_html
from tiprig.reports.wording import when, words

_COMPLETE = ("pass", "fail", "inconclusive")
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
    blocks: list[Block] = []
    if run.simulated:
        warning = "SIMULATED: no real tip was measured. This is not a valid certificate."
        blocks.append(Banner(warning, [], "doubt"))
    blocks += summary_blocks(run)
    blocks += _advice(run)
    titles = step_titles(run)
    for step, result in run.results.items():
        named = {check.limit.name: check.limit.title for check in run.checks if check.step == step}
        blocks += result_blocks(step, titles[step], result, named)
    blocks += _record(run, checksum)
    issuer = ", ".join(filter(None, (run.laboratory.get(key) for key in ("name", "address"))))
    identity = f"{run.id}, tip {run.serial}" if run.serial else run.id
    return Document(_title(run), issuer or "Laboratory not stated", identity, run.simulated, blocks)


def _title(run: Run) -> str:
    if run.kind != "calibration":
        title = f"{words(run.kind)} report"
    else:
        title = "Calibration certificate" if run.verdict in _COMPLETE else "Calibration record"
    return f"{title} (simulated)" if run.simulated else title


def _advice(run: Run) -> Iterator[Block]:
    missed = {c.step for c in run.checks if c.outcome != "pass" and c.measurement is not None}
    rows = [[step.title, step.advice] for step in run.steps if step.advice and step.name in missed]
    if rows:
        yield Grid("What to try", ["Step", "Advice"], rows)


def _record(run: Run, checksum: str) -> Iterator[Block]:
    yield Heading("Record of the run", major=True)
    method = f"{run.setup.plan} plan, {run.setup.method} fits"
    facts = [("Software", run.software), ("Method", method)]
    yield Facts([*facts, ("Artefact checksum", checksum)] if checksum else facts)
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
    unfinished = run.verdict not in _COMPLETE or run.motor_at_rest is False
    events = [[when(time), event] for time, event in run.log[-_LAST_EVENTS:] if unfinished]
    grids = (
        Grid("Steps", ["Step", "Status", "Captured [s]", "Remarks"], steps),
        Grid("Captures that were not used", ["Capture", "Attempt", "Why"], rejected),
        Grid("Instruments", ["Role", "Identity"], instruments),
        Grid("Last events", ["Time", "Event"], events),
    )
    yield from (grid for grid in grids if grid.rows)
