"""The rate that a time column shows, and the unit that a known rate gives it."""

import numpy as np

from tiprig.drivers.formats.timebase.bursts import HURRIED, step_over_stretches
from tiprig.drivers.recording import Floats

RATE_TOLERANCE = 0.02
_PER_SECOND = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}


def usual_step(steps: Floats) -> float | None:
    """The median forward step, from a sample of a long recording."""
    sample = steps[:: len(steps) // 20_000 | 1]
    forward = sample[sample > 0] if (sample > 0).any() else steps[steps > 0]
    return float(np.quantile(forward, 0.5, method="lower")) if len(forward) else None


def measured_rate(time: Floats) -> float | None:
    steps = np.diff(time)
    usual = usual_step(steps)
    if usual is None:
        return None
    if is_coarse(steps):  # count from tick to tick, since the first and last are partial
        ticks = np.flatnonzero(steps > 0) + 1
        if len(ticks) < 2 or time[ticks[-1]] <= time[ticks[0]]:
            return None
        return float((ticks[-1] - ticks[0]) / (time[ticks[-1]] - time[ticks[0]]))
    return float(1 / steps[(steps > 0) & (steps < 1.6 * usual)].mean())


def is_coarse(steps: Floats) -> bool:
    """Whether the clock ticks more slowly than samples come."""
    return bool(np.mean(steps == 0) > 0.1)


def agree(found: float, rate: float, tolerance: float = RATE_TOLERANCE) -> bool:
    return abs(found / rate - 1) <= tolerance


def unit_for(time: Floats, lowest: float, highest: float) -> str | None:
    """The unit in which a time column runs at a rate between these two, in Hz."""
    time = time[np.isfinite(time)]
    if (found := measured_rate(time)) is None:
        return "s"
    mean = step_over_stretches(time)
    rates = [found, 1 / mean] if mean * HURRIED > 1 / found else [found]
    fitting = (u for u, size in _PER_SECOND.items() for r in rates if lowest <= r * size <= highest)
    return next(fitting, None)


def unrounded(time: Floats, count: Floats, rate: float | None) -> Floats:
    """The times that sample numbers and a stated rate give, if the file's are those, rounded."""
    known = np.flatnonzero(np.isfinite(time + count))
    if not rate or not len(known):
        return time
    exact = time[known[0]] + (count - count[known[0]]) / rate
    return exact if np.abs(exact - time)[known].max() <= max(0.0101, 0.5 / rate) else time
