"""Turns force captures, live or from files, into checked pairs of reading and reference."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tiprig.drivers.errors import BadCapture, InputError
from tiprig.drivers.recording import Floats, Recording
from tiprig.procedures.calibration.cached import once
from tiprig.procedures.capture import Capture
from tiprig.procedures.correct import in_unit
from tiprig.procedures.fits.force.pairs import LEAST_PAIRS, Pairs, Signal, both_signs, pair
from tiprig.procedures.quality import check_channels, check_timing
from tiprig.procedures.setup import Setup

PREFIX = "force-run-"
CHECK_MASS = "check-mass"
"""The capture of the day's check mass. Its `info` has `mass` in kg, and `reading` in N."""
LEAST_SPAN = 20.0
"""Newtons that the reference must move by."""
MOST_LOST = 0.1
SETTLED = 0.3
"""Seconds over which a plate's ringing after a tap averages out."""


def from_files(recordings: Sequence[Recording], setup: Setup) -> list[Capture]:
    """A run for each tip's file; references marked `info["role"]` pair with them in order."""
    references = [r for r in recordings if r.info.get("role") == "reference"]
    tips = [r for r in recordings if r.info.get("role") != "reference"]
    if references and len(references) != len(tips):
        raise InputError(
            f"There are {len(tips)} file(s) from the tip and {len(references)} from the reference. "
            "Give one --reference for each."
        )
    captures = []
    for i, tip in enumerate(tips):
        tip.unit("force")
        if not references and not tip.has("ref_force"):
            raise InputError(
                f"{tip.source} has no 'ref_force' channel. Give the force plate's file with "
                "--reference, or name its column with --columns or --map."
            )
        streams = {"tip": tip} | ({"reference": references[i]} if references else {})
        captures.append(Capture(streams, name=f"{PREFIX}{i + 1:02d}", step="force"))
    return captures


def streams_of(capture: Capture) -> tuple[Recording, Recording]:
    """The streams of the tip's force and of the reference; one and the same on a shared clock."""
    if "reference" in capture.streams:
        return capture.streams["tip"], capture.streams["reference"]
    return capture.holding("force"), capture.holding("ref_force")


def paired(capture: Capture, unit: str, tap_only: bool = False) -> list[Pairs]:
    """A capture's run, or its two halves: checked and synchronised, with readings in `unit`."""
    return list(_paired(capture, unit, tap_only))


@once
def _paired(capture: Capture, unit: str, tap_only: bool) -> list[Pairs]:
    tip, reference = streams_of(capture)
    one_clock = tip is reference
    force = loaded_positive(reference)
    raw = in_unit(tip, "force", unit)
    for stream in (tip,) if one_clock else (tip, reference):
        check_timing(stream, MOST_LOST)
        if len(stream) < LEAST_PAIRS:
            raise BadCapture(
                f"{stream.source} has only {len(stream)} samples. Record some 30 s of pressing and "
                "releasing, or use 'fit weights' for a table of steady loads."
            )
    check_channels(
        replace(reference, channels={"ref_force": force}), ["ref_force"], MOST_LOST, True
    )
    if np.ptp(np.nanquantile(force, [0.02, 0.98])) < LEAST_SPAN:
        raise BadCapture(
            f"{reference.source}: the reference force hardly changes. Press the tip on the plate, "
            "and check the plate's cable and unit."
        )
    if not np.nanmax(np.nan_to_num(raw, nan=-np.inf)) > np.nanmin(np.nan_to_num(raw, nan=np.inf)):
        check_channels(tip, ["force"])
    try:
        signals = Signal(tip.seconds, raw), Signal(reference.seconds, force)
        runs = pair(*signals, one_clock, tap_only, capture.info.get("second_half", np.inf))
    except BadCapture:
        check_channels(tip, ["force"], MOST_LOST, rests_low=True)
        raise
    rising = tip if runs[0].polarity > 0 else replace(tip, channels={"force": -raw}, info={})
    check_channels(rising, ["force"], MOST_LOST, rests_low=True)
    for pairs in runs:
        _check_saturation(pairs, tip.source)
    return runs


def turned_over(reference: Recording) -> bool:
    """A plate's z axis often points down, so that a load reads negative.

    Loads of both signs keep them, and so does a plate at the bench, whose sign is a setting.
    """
    known = reference["ref_force"][np.isfinite(reference["ref_force"])]
    if "host_start" in reference.info or not len(known) or both_signs(known):
        return False
    return bool(np.quantile(known, [0.05, 0.95]).sum() < 0)


def loaded_positive(reference: Recording) -> Floats:
    """In newtons."""
    return reference.si("ref_force", "force") * (-1 if turned_over(reference) else 1)


def steadied(reference: Recording, seconds: float = 0.1) -> Floats:
    """The reference's force as means over so many seconds, in which a tap is no load."""
    size = max(round((reference.rate or 1.0) * seconds), 1)
    force = loaded_positive(reference)[: len(reference) // size * size]
    means = force.reshape(-1, size).mean(axis=1)
    return means[np.isfinite(means)]


def _check_saturation(pairs: Pairs, source: str) -> None:
    """Either signal standing at its top while the other moves on, however free of noise."""
    reading, force = pairs.reading[pairs.steady], pairs.force[pairs.steady]
    for name, flat, moving in (("force", reading, force), ("ref_force", force, reading)):
        top = flat >= flat.max() - 1e-9 * np.ptp(flat)
        if top.sum() > max(0.01 * len(top), 5) and np.ptp(moving[top]) > 0.06 * np.ptp(moving):
            raise BadCapture(
                f"{source}: '{name}' is clipped: it stays at {flat.max():g} while the load still "
                "changes. Choose a wider range or a lower gain."
            )
