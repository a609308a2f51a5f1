"""Tests of a bench's signals. They look for wiring mistakes, and do not judge the tip."""

from dataclasses import dataclass

OK, WARNING, FAULT = "ok", "warning", "fault"


@dataclass(frozen=True)
class Finding:
    subject: str
    """A role of the bench, `references` or `steps`."""
    status: str
    text: str
    fix: str = ""


def failure(subject: str, error: Exception) -> Finding:
    """Our errors end on a sentence that gives the next step."""
    cause, _, step = str(error).rpartition(". ")
    return Finding(subject, FAULT, f"{cause}.", step) if cause else Finding(subject, FAULT, step)
