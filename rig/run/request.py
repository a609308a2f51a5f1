"""What a run was asked to do, and what it takes over from an unfinished one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from tiprig.drivers.errors import InputError
from tiprig.reports.store.folders import DEFAULT_STORE
from tiprig.run.inputs import StepFiles
from tiprig.run.journal import Journal


@dataclass(frozen=True)
class Request:
    """On `resume` or `redo`, an empty field is taken from the earlier run."""

    serial: str
    store: Path = DEFAULT_STORE
    plan: str = ""
    method: str = ""
    only: Sequence[str] = ()
    limits: str = ""
    """The text of a limits file."""
    operator: str = ""
    note: str = ""
    conditions: Mapping[str, str] = field(default_factory=dict)
    files: Mapping[str, StepFiles] = field(default_factory=dict)
    """By procedure."""
    resume: bool = False
    simulation: str = ""
    """Which simulated tip this is; empty on a bench file."""
    batch: str = ""
    redo: Sequence[str] = ()
    """Steps to take again, keeping the others of the tip's last run."""


MUST_MATCH = ("plan", "method", "only")
CARRIED = (*MUST_MATCH, "limits", "operator", "note", "conditions", "batch")


def resumed(request: Request, journal: Journal | None) -> Request:
    if journal is None:
        raise InputError(
            f"There is no unfinished run of '{request.serial}' in {request.store}. "
            "Check the serial and the store, or start without --resume."
        )
    if request.files:
        raise InputError("A resumed run already holds its files; leave out --from.")
    if request.redo:
        raise InputError("Give --resume or --redo, not both.")
    kept = {"batch": ""} | journal.header["request"]
    for name in MUST_MATCH:
        given = getattr(request, name)
        if given and (list(given) if name == "only" else given) != kept[name]:
            raise InputError(
                f"The unfinished run had --{name} {kept[name]}; leave it out to resume."
            )
    if request.simulation != kept["simulation"]:
        raise InputError(f"The unfinished run was on {kept['simulation'] or 'a bench file'}.")
    return replace(request, **{name: getattr(request, name) or kept[name] for name in CARRIED})
