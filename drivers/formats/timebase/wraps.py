"""Counters and clocks that go back: wraps, restarts and lone wrong stamps."""

import numpy as np
from numpy.typing import NDArray

from tiprig.drivers.formats.timebase.rates import usual_step
from tiprig.drivers.recording import Floats

_COUNTER_RANGES = sorted(
    [2**bits for bits in (4, 8, 12, 16, 24, 32)] + [10**n for n in range(2, 7)]
)
_TICK_RANGES = [2**bits * tick for bits in (16, 24, 32) for tick in (1, 1e-3, 1e-4, 1e-6)]
_DAY = 86_400
_HOUR = 3_600


def unwrap_counter(counter: Floats) -> tuple[Floats, NDArray[np.intp]]:
    """The counter running on, and the rows after which it wrapped."""
    span = counter.max() - counter.min()
    size = next((size for size in _COUNTER_RANGES if size > span), 0)
    drops = -np.diff(counter)
    return _lifted(counter, np.flatnonzero((drops > size / 2) & (size > 0)), size)


def unwrap_clock(time: Floats, per_second: float, clock: bool) -> tuple[Floats, NDArray[np.intp]]:
    """The same for a time column in its own unit, of which `per_second` make a second.

    A drop is a wrap only if it is one whole range, less a few samples. A restart is not.
    """
    drops = np.flatnonzero(time[1:] < time[:-1])
    if not len(drops):
        return time, drops
    steps = np.diff(time)
    slack = 10 * np.median(steps[steps > 0]) if (steps > 0).any() else 0
    periods = [_DAY * per_second, *([_HOUR] if clock else _TICK_RANGES)]
    for size in periods:
        forward = steps[drops] + size
        reach = size / 2 if clock and size == _DAY else min(slack, size / 20)
        wrapped = drops[(forward >= 0) & (forward <= reach)]
        if len(wrapped) and np.ptp(time) < size:
            return _lifted(time, wrapped, size)
    return time, drops[:0]


def strays(time: Floats) -> NDArray[np.bool_]:
    """Rows whose stamp alone is wrong: those on either side of it follow on from each other."""
    stray = np.zeros(len(time), bool)
    if len(time) > 4 and (step := usual_step(np.diff(time))):
        before, own, after = time[:-2], time[1:-1], time[2:]
        stray[1:-1] = (
            ((own < before) | (own > after)) & (before <= after) & (after - before < 6 * step)
        )
        stray[0] = time[0] > time[1:3].max() or time[0] < time[1] / 10 - 10 * step
        stray[-1] = time[-1] < time[-3:-1].min()
    return stray


def join_restarts(seconds: Floats) -> tuple[Floats, NDArray[np.intp]]:
    """The clock running on, with a gap too long to be filled, and the rows before each restart."""
    steps = np.diff(seconds)
    gap = 10 * (usual_step(steps) or np.inf)
    rows = np.flatnonzero(steps < -gap)
    if not len(rows) or len(rows) > max(1, len(seconds) / 50):
        return seconds, rows[:0]
    lifts = np.zeros(len(seconds))
    lifts[rows + 1] = max(gap, 1.0) - steps[rows]
    return seconds + np.cumsum(lifts), rows


def _lifted(values: Floats, rows: NDArray[np.intp], size: float) -> tuple[Floats, NDArray[np.intp]]:
    turns = np.zeros(len(values))
    turns[rows + 1] = 1
    return values + size * np.cumsum(turns), rows
