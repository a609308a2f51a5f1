"""What each sensor's readings are good to in use, also for a run that did not state it."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from tiprig.procedures import in_use
from tiprig.procedures.fits.force.model import static_force
from tiprig.procedures.fits.tilt.model import TILT_AXES, tilt_from
from tiprig.procedures.run import Run


def calibrated_range(run: Run, step: str) -> tuple[float, float]:
    """Of `force` in newtons, or of `inclinometer` in degrees on all its axes."""
    values = run.results[step].values
    if step == "force":
        low, high = static_force(np.array(values["range"], float), values)
        return float(low), float(high)
    axes = [values[name] for name in TILT_AXES if name in values]
    ends = np.sort([tilt_from(np.array(axis["range"], float), axis) for axis in axes])
    return float(ends[:, 0].max()), float(ends[:, 1].min())


def good_to(run: Run, step: str) -> dict[str, Any] | None:
    """The step's `in_use`. Where it has none, one from its results and the default figures.

    None where the result holds too little for that.
    """
    if step not in run.results:
        return None
    result = run.results[step]
    if "in_use" in result.values:
        return dict(result.values["in_use"])
    try:
        if step in ("accel", "gyro", "mag"):
            return in_use.of_triad(step, result.values, run.setup)
        error = {found.name: found for found in result.measurements}["rms_error"]
        on_the_day = {"calibration": error.uncertainty, "scatter": 2 * error.value}
        of_sensor = {"force": in_use.of_force, "inclinometer": in_use.of_inclinometer}[step]
        stated = of_sensor(run.setup, max(map(abs, calibrated_range(run, step))), on_the_day)
    except (LookupError, ValueError):
        return None
    return stated if math.isfinite(stated["bound"]) else None


def shift(step: str, older: Mapping[str, Any], newer: Mapping[str, Any]) -> float | None:
    """`in_use.shift`, or None for values of another shape, such as a lab's own procedure gives."""
    try:
        return in_use.shift(step, older, newer)
    except (LookupError, ValueError, TypeError):
        return None


def rounded_up(bound: float) -> str:
    """To two significant digits, and never less than it is."""
    if not 0 < bound < math.inf:
        return f"{bound:g}"
    places = 1 - math.floor(math.log10(bound))
    digits = math.ceil(round(bound * 10**places, 9))
    return f"{digits / 10**places:.{max(places - (digits == 100), 0)}f}"
