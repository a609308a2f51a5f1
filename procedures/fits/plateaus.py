"""Finds where a signal was held steady."""

import numpy as np

from tiprig.drivers.recording import Floats
from tiprig.procedures.smoothing import running_median
from tiprig.procedures.sync import noise_level
from tiprig.procedures.uncertainty import robust_deviation


def steady_runs(signal: Floats, tolerance: float) -> list[slice]:
    """Cuts the signal wherever it strays by over `tolerance` from its mean since the last cut."""
    runs, start, total = [], 0, 0.0
    for index, value in enumerate(signal.tolist()):
        if index > start and abs(value - total / (index - start)) > tolerance:
            runs.append(slice(start, index))
            start, total = index, 0.0
        total += value
    return [*runs, slice(start, len(signal))]


def level(samples: Floats) -> float:
    """The mean of the middle half by size, which a spike or a settling edge cannot move."""
    ordered = np.sort(samples[np.isfinite(samples)])
    quarter = len(ordered) // 4
    return float(ordered[quarter : len(ordered) - quarter].mean()) if len(ordered) else np.nan


def plateaus(signal: Floats, smallest: float = 0.025) -> list[slice]:
    """The steps of a staircase, without the handling between them.

    A step is a jump by more than the share `smallest` of the range, so a plateau may creep. Of one
    that was disturbed, the longest stretch stands for it.
    """
    known = np.isfinite(signal)
    signal = np.interp(np.arange(len(signal)), np.flatnonzero(known), signal[known])
    signal = running_median(signal, 5 if len(signal) > 100 else 1)
    span = float(np.ptp(np.quantile(signal, [0.01, 0.99])))
    noise = robust_deviation(signal[5:] - signal[:-5]) / np.sqrt(2) if len(signal) > 100 else 0.0
    runs = steady_runs(signal, max(0.4 * smallest * span, 5 * noise, 6 * noise_level(signal)))
    lengths = sorted(run.stop - run.start for run in runs)
    least = max(lengths[-min(4, len(lengths))] / 5, 3)
    stretches: list[list[slice]] = []
    for run in (run for run in runs if run.stop - run.start >= least):
        last = stretches[-1][-1] if stretches else run
        if not stretches or _jump(signal, last, run, int(least)) > smallest * span:
            stretches.append([run])
        elif np.ptp(signal[last.stop - 1 : run.start + 1]) < 2 * smallest * span:
            stretches[-1][-1] = slice(last.start, run.stop)
        else:
            stretches[-1].append(run)
    return [max(parts, key=lambda run: run.stop - run.start) for parts in stretches]


def _jump(signal: Floats, before: slice, after: slice, size: int) -> float:
    """From the end of one stretch to the start of the next."""
    return abs(level(signal[after][:size]) - level(signal[before][-size:]))
