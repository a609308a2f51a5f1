"""The tip's own thermometer, in each capture against the last."""

import numpy as np

from tiprig.drivers.errors import InputError
from tiprig.procedures.capture import Capture
from tiprig.procedures.crosschecks.finding import CrossCheck, compared
from tiprig.procedures.crosschecks.rests import is_live
from tiprig.procedures.procedure import Job

RANK = 25
SPAN = 2.5
"""Kelvin, at the bench: the room's own swing, the end of the warm-up, and a warm hand."""
SPAN_OF_FILES = 10.0
"""Files may be days apart."""


def compare(job: Job) -> list[CrossCheck]:
    read = [(c, t) for c in job.captures.values() if np.isfinite(t := _temperature(c))]
    if len(read) < 2:
        return []
    values, (last, now) = [value for _, value in read], read[-1]
    span = SPAN if all(is_live(capture) for capture, _ in read) else SPAN_OF_FILES
    return [
        compared(
            "temperature",
            "The tip's temperature, in each capture against the others",
            last.step,
            max(values) - min(values),
            span,
            "K",
            cause="cold-tip",
            detail=f"The tip's temperature went from {values[0]:.1f} to {now:.1f} °C between its "
            f"captures ({min(values):.1f} to {max(values):.1f} °C in all), and its biases follow. "
            "Let it warm up, keep it from draughts and sunlight, and take the earlier ones again.",
            repeat=[capture.name for capture, value in read if abs(value - now) > span / 3],
        )
    ]


def _temperature(capture: Capture) -> float:
    if "temperature" not in capture.derived:
        try:
            values = capture.holding("temperature").si("temperature", "temperature")
        except InputError:
            values = np.empty(0)
        values = values[np.isfinite(values)]
        capture.derived["temperature"] = float(np.median(values)) if len(values) else np.nan
    return float(capture.derived["temperature"])
