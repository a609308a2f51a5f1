"""Whether the errors against a truth are mostly one rotation that never changes."""

import math

from tiprig.drivers.errors import BadCapture
from tiprig.procedures.validation.scoring.comparison import Comparison
from tiprig.procedures.validation.scoring.scores import angle_errors, angles_of
from tiprig.procedures.validation.truth.align import find_alignment
from tiprig.procedures.validation.truth.signals import rms

NOTICEABLE = 0.3
"""Degrees RMS of tilt error."""
EXPLAINED = 0.6
"""The share of that error which may be left once the truth is aligned."""


def align_hint(comparison: Comparison) -> list[str]:
    """A note, if the error of the best method would mostly go with `--align`."""
    trial = comparison.trial
    tilts = {name: rms(each.errors["tilt"]) for name, each in comparison.scores.items()}
    tilts = {name: error for name, error in tilts.items() if math.isfinite(error)}
    if trial.alignment or not trial.truth.complete or min(tilts.values(), default=0) < NOTICEABLE:
        return []
    best = min(tilts, key=lambda name: tilts[name])
    try:
        alignment = find_alignment(trial.tip, trial.truth)
    except BadCapture:  # then --align would be refused
        return []
    found = angles_of(comparison.scores[best].estimate)
    left = rms(angle_errors(found, alignment.applied(trial.truth))[0]["tilt"])
    if not left < EXPLAINED * tilts[best]:
        return []
    return [
        f"Most of the error is a constant rotation: {math.degrees(alignment.sensor_angle):.1f}° "
        f"between the sensor and the truth's axes, and {math.degrees(alignment.lab_tilt):.1f}° in "
        f"the truth's vertical. With --align, the tilt error of `{best}` would fall from "
        f"{tilts[best]:.2f}° to {left:.2f}°. That also hides a sensor that really sits askew."
    ]
