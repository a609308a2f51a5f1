"""Withdrawing a run. No artefact is changed: a notice is put beside it."""

from datetime import datetime
from pathlib import Path

from tiprig.drivers.errors import InputError
from tiprig.drivers.files import publish
from tiprig.reports.certificate.writing import write_report
from tiprig.reports.standing import void_sentence
from tiprig.reports.store.artefact import read_artefact, read_with_checksum
from tiprig.reports.store.folders import tip_folder
from tiprig.reports.store.index import scan
from tiprig.reports.store.notices import write_notice


def void(artefact: Path, store: Path, reason: str, operator: str = "") -> list[str]:
    """Withdraw the run, with its copies and reanalyses in the store. Says what was done."""
    if not reason.strip():
        raise InputError("Say why the run is withdrawn, with --reason.")
    run = read_artefact(artefact, captures=False, verify=False)
    if run.void:
        raise InputError(f"Run {run.id} is void already. {void_sentence(run.void)}")
    home = artefact.absolute().parent
    if run.serial and tip_folder(home.parent, run.serial) == home:
        home = home.parent
    others = [one for folder in {home, store.absolute()} for one in scan(folder)[0]]
    ids = {run.id}
    while more := {one.id for one in others if one.original in ids} - ids:
        ids |= more
    files = {artefact.absolute(): run.id} | {Path(o.path): o.id for o in others if o.id in ids}
    now = datetime.now().astimezone().isoformat(timespec="seconds")
    for path, run_id in files.items():
        write_notice(path.parent, run_id, {"reason": reason.strip(), "by": operator, "date": now})
    said = [f"Run {run.id} of {run.serial or 'no serial'} is void. Its artefact is unchanged."]
    said += [f"So is its reanalysis {run_id}." for run_id in sorted(ids - {run.id})]
    said += [line for path in files for line in _mark_document(path)]
    said += [
        f"Run {run_id} kept steps of it, and STILL STANDS. Void it too if the reason bears on them."
        for run_id in sorted({one.id for one in others if one.redone in ids and not one.void} - ids)
    ]
    if run.original:
        said.append(f"It was a reanalysis. This does not void its original, {run.original['id']}.")
    return [*said, "Recall any certificate, label or coefficients that were handed out from it."]


def _mark_document(artefact: Path) -> list[str]:
    """The page beside the artefact must not go on saying PASS. The one that was issued is kept."""
    page = artefact.with_suffix(".html")
    issued = artefact.with_suffix(".as-issued.html")
    try:
        if page.is_file():
            if not issued.exists():
                publish(issued, page.read_bytes())
            run, checksum = read_with_checksum(artefact)
            write_report(run, page, checksum)
    except (InputError, OSError) as error:
        return [f"{page} could not be marked void: {error}"]
    return []
