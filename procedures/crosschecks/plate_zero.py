"""The plate's zero against the least that it read, which is when the crutch is lifted clear."""

import numpy as np

from tiprig.drivers.errors import InputError
from tiprig.procedures.calibration.force.runs import (
    CHECK_MASS,
    PREFIX,
    SETTLED,
    steadied,
    streams_of,
)
from tiprig.procedures.capture import Capture
from tiprig.procedures.crosschecks.finding import CrossCheck, compared
from tiprig.procedures.crosschecks.rests import is_live
from tiprig.procedures.fits.force.pairs import both_signs
from tiprig.procedures.procedure import Job

RANK = 40
NAME, TITLE = "plate_zero", "The plate's zero against the least that it read"
ALLOWED = 3.0
"""Newtons: the drift that a run is allowed."""
IN_FILES = 0.015
"""Of the greatest load, since a file's zero was taken nobody knows when."""


def compare(job: Job) -> list[CrossCheck]:
    captures = [*job.named(CHECK_MASS), *job.named(PREFIX)]
    ranges = [(capture, found) for capture in captures if (found := _range(capture))]
    if not ranges:
        return []
    floor = max(ALLOWED, job.setup.standard_uncertainty("force_plate"))
    rows = [
        (c, min(low, c.info.get("lowest", 0.0)), max(floor, 0 if is_live(c) else IN_FILES * high))
        for c, (low, high) in ranges
    ]
    capture, low, allowed = min(rows, key=lambda row: row[1] / row[2])
    if is_live(capture):
        detail = (
            f"Something rested on the plate while it was zeroed: later it read {low:.0f} N. Keep "
            "hands, feet and cables off it until you are asked."
        )
    else:
        detail = (
            f"{streams_of(capture)[1].source}: the reference falls to {low:.0f} N, so it was not "
            "zeroed, or something rested on it when it was. Subtract what it reads when empty."
        )
    repeat = [capture.name for capture, low, allowed in rows if -low > allowed]
    cause = "hand-on-plate"
    for pressed in captures:
        if not repeat and (least := _between_presses(pressed)) > floor:
            low, allowed, cause, repeat = least, floor, "foot-on-plate", [pressed.name]
            detail = (
                f"The plate never read less than {least:.0f} N between the presses: a foot rested "
                "on it, or the crutch was never lifted. Stand beside the plate, and lift the "
                "crutch clear after every few presses."
            )
    figures = low, allowed, "N"
    return [compared(NAME, TITLE, "force", *figures, cause=cause, detail=detail, repeat=repeat)]


def _between_presses(capture: Capture) -> float:
    """The least load from the first press to the last, where the operator was asked to lift."""
    if "second_half" not in capture.info:
        return 0.0
    if "least load" not in capture.derived:
        force = steadied(capture.streams["daq"])
        first, *_, last = np.flatnonzero(force > force.max() / 2)
        capture.derived["least load"] = force[first:last].min()
    return float(capture.derived["least load"])


def _range(capture: Capture) -> tuple[float, float] | None:
    """Nothing for a reference that is meant to read below zero, or whose sign is wrong."""
    if "plate range" not in capture.derived:
        try:
            reference = capture.streams.get("reference") or capture.holding("ref_force")
            force = steadied(reference, SETTLED)
        except InputError:
            force = np.empty(0)
        telling = len(force) > 2 and force.max() > -force.min()
        telling = telling and (is_live(capture) or not both_signs(force))
        if telling and not is_live(capture):  # one wild sample must not decide
            force = np.sort(force)[1:]
        capture.derived["plate range"] = (force.min(), force.max()) if telling else None
    return capture.derived["plate range"]
