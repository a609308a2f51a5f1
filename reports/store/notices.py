"""The notice that withdraws a run: a small JSON file that is named after it, `RUN-ID.void`."""

import contextlib
import json
import os
from pathlib import Path

from tiprig.drivers.errors import InputError
from tiprig.drivers.files import publish
from tiprig.reports.store.folders import safe_name, tip_folder

SUFFIX = ".void"
_KEYS = ("reason", "by", "date")


def write_notice(folder: Path, run_id: str, notice: dict[str, str]) -> None:
    text = json.dumps({"run": run_id, **notice}, indent=2)
    publish(folder / f"{safe_name(run_id)}{SUFFIX}", f"{text}\n".encode(), overwrite=True)


def read_notice(path: Path) -> dict[str, str]:
    """A notice that cannot be read still withdraws its run."""
    try:
        stated = json.loads(path.read_bytes())
        return {key: str(stated[key]) for key in _KEYS}
    except (OSError, ValueError, TypeError, KeyError):
        return {"reason": f"the reason in {path.name} cannot be read", "by": "", "date": ""}


def notice_for(
    artefact: Path, run_id: str, serial: str, store: Path | None = None
) -> dict[str, str]:
    """From beside the artefact, or from the tip's folder in `store` or in a store around it."""
    folders = [artefact.parent]
    with contextlib.suppress(InputError):  # a fit may have no serial
        stores = filter(None, (store, *artefact.absolute().parents))
        folders += [tip_folder(around, serial) for around in stores]
    paths = (folder / f"{safe_name(run_id)}{SUFFIX}" for folder in folders)
    return next((read_notice(path) for path in paths if os.path.exists(path)), {})
