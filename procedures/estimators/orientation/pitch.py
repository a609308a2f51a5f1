"""The stance-corrected pitch estimator of the thesis, 3.2, and the baselines of Sesar 2018."""

import math
from typing import Any

import numpy as np

from tiprig.drivers.recording import Floats
from tiprig.procedures.estimators.compiled import Kernel, helper
from tiprig.procedures.estimators.gait.load import NEAR_ZERO, THRESHOLD, Load
from tiprig.procedures.estimators.gait.phases import STILL_RATE
from tiprig.procedures.estimators.result import Indices
from tiprig.procedures.estimators.timeline import SLACK, Timeline, span_means

WINDOW = 4.0
SHORTEST_STANCE = 0.45
TRIM = 0.2
_FLAT, _RIPPLE, _FALLEN = 0.15, 0.02, 0.6
"""A stuck force lies for these seconds within this share of its peak, under this share of it."""
_NOISE = 0.2
"""The share of the threshold by which a steady force may wander."""
_HUM = 0.03
"""Seconds over which the force is smoothed for that."""
SMOOTHING = 0.05
"""The moving average on the inclinometer and accelerometer baselines."""


def tilt_of(acc: Floats) -> Floats:
    """Pitch as an accelerometer alone sees it."""
    return np.asarray(np.arctan2(-acc[..., 0], np.hypot(acc[..., 1], acc[..., 2])))


def smoothed(line: Timeline, values: Floats) -> Floats:
    """The trailing mean over `SMOOTHING`."""
    first = line.before(line.time - SMOOTHING) + 1
    return span_means(values, first, np.arange(len(line)))


def new_watch() -> list[float]:
    """For `watch`: the floor, the stance's start and peak, the level at which the force lies and
    since when, the last ledge's level and end, and the smoothed force and its time."""
    return [0.0, math.nan, 0.0, math.inf, 0.0, math.inf, 0.0, 0.0, -math.inf]


@helper
def watch(
    state: Any, time: float, force: float, threshold: float, sticks: bool
) -> tuple[float, float]:
    """The start and end of a stance, at the sample that shows it to be over; else NaN.

    This cannot look ahead, as the step count does. So where the cell `sticks`, a force that lies
    flat well under the stance's peak is taken for the floor.
    """
    floor, since, peak, level, lying = state[0], state[1], state[2], state[3], state[4]
    weight = min(abs(time - state[8]) / _HUM, 1.0)
    calm = state[7] = state[7] + weight * (force - state[7])
    state[8] = time
    floor, end = min(floor, calm) if calm > NEAR_ZERO / THRESHOLD * threshold else 0.0, math.nan
    if abs(calm - level) > max(_RIPPLE * peak, _NOISE * threshold):
        level, lying = calm, time
    flat = sticks and time - lying >= _FLAT - SLACK
    if force <= floor + threshold:
        end = time
        if sticks and peak < floor + (1 + _NOISE) * threshold:  # a floor right at the threshold
            since = math.nan
    elif math.isnan(since):
        since, peak, state[5] = time, force, math.inf
    elif flat and level - floor < _FALLEN * (peak - floor):
        floor, end = level, lying
    elif flat:
        state[5], state[6] = level, time
    elif force - floor > 3 * (state[5] - floor):  # what seemed a load was the floor
        floor, since, state[5] = state[5], state[6], math.inf
    over = not math.isnan(end)
    state[0], state[1], state[2] = floor, math.nan if over else since, max(peak, force)
    state[3], state[4] = level, lying
    return (since, end) if end - since >= SHORTEST_STANCE - SLACK else (math.nan, math.nan)


@Kernel
def _watched(
    time: Floats, step: Floats, force: Floats, threshold: float, sticks: bool, state: Floats
) -> Floats:
    spans = np.empty((len(time), 2))
    for k in range(len(time)):
        if step[k] == 0:
            state[1] = math.nan
        spans[k, 0], spans[k, 1] = watch(state, float(time[k]), float(force[k]), threshold, sticks)
    return spans


def corrections(line: Timeline, load: Load, force: Floats) -> tuple[Indices, Floats, Floats]:
    """The samples at which stances are known to be over, and when each began and ended."""
    sticks, state = load.level is not None, np.array(new_watch())
    spans = _watched(line.time, line.step, force - load.zero, load.threshold, sticks, state)
    known = np.flatnonzero(np.isfinite(spans[:, 0]))
    return known, spans[known, 0], spans[known, 1]


def integrated(
    line: Timeline, rate: Floats, tilt: Floats, stances: tuple[Indices, Floats, Floats] | None
) -> Floats:
    """Eq. 3.1; with the `stances` of `corrections`, corrected after each by eq. 3.2.

    It follows `tilt` until the window is full or the crutch first moves, and starts from its mean.
    """
    turned = line.integral(rate)
    moved = (np.abs(rate) > STILL_RATE) | (line.time >= line.time[0] + WINDOW - SLACK)
    opening = max(1, int(np.argmax(moved))) if moved.any() else len(line)
    changes, offsets = (
        np.array([opening]),
        np.array([tilt[:opening].mean() - turned[min(opening, len(line) - 1)]]),
    )
    if stances is not None:
        late = stances[0] >= opening
        known, since, end = stances[0][late], stances[1][late], stances[2][late]
        start = line.after(np.maximum(since + TRIM, line.time[known] - WINDOW))
        stop = np.maximum(start, line.before(line.time[line.after(end) - 1] - TRIM))
        changes = np.r_[changes, known]
        offsets = np.r_[offsets, span_means(tilt, start, stop) - turned[(start + stop) // 2]]
    turned[opening:] += np.repeat(offsets, np.diff(changes, append=len(line)))
    turned[:opening] = tilt[:opening]
    return turned
