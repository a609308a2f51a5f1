"""The stance-corrected pitch estimator of the thesis, 3.2, and the baselines of Sesar 2018."""

import numpy as np

from tiprig.drivers.recording import Floats
from tiprig.procedures.estimators.gait.load import Load
from tiprig.procedures.estimators.gait.phases import STILL_RATE
from tiprig.procedures.estimators.timeline import SLACK, Timeline, span_means

WINDOW = 4.0
SHORTEST_STANCE = 0.45
TRIM = 0.2
SMOOTHING = 0.05
"""The moving average on the inclinometer and accelerometer baselines."""


def tilt_of(acc: Floats) -> Floats:
    """Pitch as an accelerometer alone sees it."""
    return np.asarray(np.arctan2(-acc[..., 0], np.hypot(acc[..., 1], acc[..., 2])))


def smoothed(line: Timeline, values: Floats) -> Floats:
    """The trailing mean over `SMOOTHING`."""
    first = line.before(line.time - SMOOTHING) + 1
    return span_means(values, first, np.arange(len(line)))


def integrated(line: Timeline, rate: Floats, tilt: Floats, load: Load | None = None) -> Floats:
    """Eq. 3.1; with `load`, corrected at the end of each stance by eq. 3.2.

    It follows `tilt` until the window is full or the crutch first moves, and starts from its mean.
    """
    turned = line.integral(rate)
    moved = (np.abs(rate) > STILL_RATE) | (line.time >= line.time[0] + WINDOW - SLACK)
    opening = max(1, int(np.argmax(moved))) if moved.any() else len(line)
    changes, offsets = (
        np.array([opening]),
        np.array([tilt[:opening].mean() - turned[min(opening, len(line) - 1)]]),
    )
    if load is not None:
        first, last = line.runs(load.force > load.threshold, 0.0)
        whole = last < line.bounds(last)[1]
        first, end = first[whole], last[whole] + 1
        lasting = (line.time[end] - line.time[first] >= SHORTEST_STANCE - SLACK) & (end >= opening)
        first, end = first[lasting], end[lasting]
        start = line.after(np.maximum(line.time[first] + TRIM, line.time[end] - WINDOW))
        stop = np.maximum(start, line.before(line.time[end - 1] - TRIM))
        changes = np.r_[changes, end]
        offsets = np.r_[offsets, span_means(tilt, start, stop) - turned[(start + stop) // 2]]
    turned[opening:] += np.repeat(offsets, np.diff(changes, append=len(line)))
    turned[:opening] = tilt[:opening]
    return turned
