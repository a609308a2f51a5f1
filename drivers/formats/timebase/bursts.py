"""Even samples under a computer's stamps, which tell when they arrived, not when they were taken.

A sample arrives some delay after it is taken, and the last of a burst waits least. So the least
delay in each window of rows traces the sample clock, and steps up for good where samples were lost.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tiprig.drivers.recording import Floats

HURRIED = 0.4
"""A step shorter than this share of the mean one lies within a burst."""
LONGEST_WAIT = 1.1
"""Seconds between bursts. Further apart, they are taken for separate spells of recording."""
_FEWEST_ROWS = 20

Rows = NDArray[np.intp]


@dataclass(frozen=True)
class SampleClock:
    time: Floats
    count: Floats
    """Samples since the first, the lost ones too."""
    period: float
    wait: float
    """The usual time between bursts."""


def mean_step(time: Floats) -> float:
    """Over stretches that hold several bursts. Long pauses do not count."""
    steps = np.diff(time)
    if steps.max(initial=0) > LONGEST_WAIT:
        pause = max(LONGEST_WAIT, 3 * float(np.median(steps[steps > 0])))
        time = np.cumsum(np.where(steps > pause, 0, steps))
    return step_over_stretches(time)


def step_over_stretches(time: Floats) -> float:
    """The mean step of a time column in any unit."""
    if len(time) < 2:
        return 0.0
    lag = max(1, min(len(time) // 5, 2000))
    stride = len(time) // 5000 + 1
    return float(np.median(time[lag::stride] - time[:-lag:stride])) / lag


def sample_clock(stamps: Floats, counter: Floats | None, arrivals: bool) -> SampleClock | None:
    """None where the stamps are the sample clock, or the sampling is truly uneven.

    `arrivals` says that they are known to be a computer's.
    """
    if len(stamps) < _FEWEST_ROWS or not (period := mean_step(stamps)) > 0:
        return None
    steps = np.diff(stamps)
    hurried = steps < HURRIED * period
    if not (arrivals or hurried.any()) or (steps < 0).any():
        return None
    ends = np.flatnonzero(~hurried)
    if len(ends) < 4 or np.diff(ends, prepend=0, append=len(steps)).max() > 0.3 * len(steps):
        return None
    share, wait = hurried.mean(), float(np.median(steps[ends]))
    tied = np.mean(steps == 0) > 0.1
    caught_up = ((steps[:-2] > 2 * period) & hurried[1:-1] & hurried[2:]).any()
    in_spells = wait > LONGEST_WAIT and steps[hurried].any()
    if not (arrivals or share > 0.1 or caught_up) or in_spells:
        return None
    count = np.arange(len(stamps), dtype=float)
    if counter is not None and (np.diff(counter) > 0).all():
        count = counter - counter[0]
        period *= (len(count) - 1) / count[-1]
    window = min(max(round(3 * wait / period), 25), len(stamps) // 4)
    for _ in range(4):
        anchors = _least_delayed(stamps - period * count, ends, window)
        if len(anchors) < 3:
            return None
        period = float(np.median(np.diff(stamps[anchors]) / np.diff(count[anchors])))
    delay = stamps - period * count
    wander = np.abs(np.diff(delay[anchors]))
    if not (tied or share >= 0.55):  # samples taken at random times come in clusters too
        steady = np.quantile(wander, 0.5 if arrivals else 0.8) <= period * (0.5 + min(share, 0.5))
        if not steady or not (arrivals or len(anchors) >= 8):
            return None
    least_loss = max(0.7 * period, 7 * float(np.median(wander)))
    if delay[-1] - delay[anchors[-1]] > least_loss + 2 * wait:
        anchors = np.append(anchors, len(stamps) - 1)
    if counter is None:
        count += np.cumsum(_losses(delay, anchors, least_loss, period, wait))
    return _through(stamps, count, anchors, wait)


def _least_delayed(delay: Floats, ends: Rows, window: int) -> Rows:
    """Of the rows that end a burst, the one in each window that waited least."""
    group = np.minimum(ends // window, len(delay) // window - 1)
    order = np.lexsort((delay[ends], group))
    return ends[order[np.diff(group[order], prepend=-1) > 0]]


def _losses(delay: Floats, anchors: Rows, least: float, period: float, wait: float) -> Floats:
    """The samples lost before each row. A delay that is made up for later is no loss."""
    lost = np.zeros(len(delay))
    level = delay[anchors]
    for index in np.flatnonzero(np.diff(level) > least):
        rise = level[index + 1 : index + 5].min() - level[max(0, index - 1) : index + 1].max()
        if rise > least:
            start, end = anchors[index : index + 2]
            rises = np.diff(np.minimum.accumulate(delay[start : end + 1][::-1])[::-1])
            rises[rises < min(least + 1.5 * wait, rises.max())] = 0  # a burst cut short waits too
            lost[start + 1 : end + 1] = np.rint(rises / rises.sum() * rise / period)
    return lost


def _through(stamps: Floats, count: Floats, anchors: Rows, wait: float) -> SampleClock:
    """A straight line, bent only where the sampling itself speeds up or slows down."""
    line = np.polynomial.Polynomial.fit(count[anchors], stamps[anchors], 1)
    period = float(line(1) - line(0))
    time, off = period * count, stamps[anchors] - line(count[anchors])
    if np.quantile(np.abs(off), 0.9) > max(wait, 2 * period):
        parts = np.array_split(np.arange(len(anchors)), max(2, len(anchors) // 10))
        knots = [(count[anchors[part]].mean(), np.median(off[part])) for part in parts]
        places, shifts = np.transpose(knots)
        bent = time + np.interp(count, places, shifts)
        time = bent - bent[0] if (np.diff(bent) > 0).all() else time
    return SampleClock(stamps[0] + time, count, period, wait)
