"""Finds where a signal was held steady."""

import numpy as np

from tiprig.drivers.recording import Floats
from tiprig.procedures.sync import noise_level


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


def plateaus(signal: Floats) -> list[slice]:
    """The steps of a staircase, without the handling between them.

    Neighbours at one level are one plateau that was disturbed; its longest stretch stands for it.
    """
    known = np.isfinite(signal)
    signal = np.interp(np.arange(len(signal)), np.flatnonzero(known), signal[known])
    span = float(np.ptp(np.quantile(signal, [0.01, 0.99])))
    runs = steady_runs(signal, max(0.01 * span, 6 * noise_level(signal)))
    lengths = sorted(run.stop - run.start for run in runs)
    least = max(lengths[-min(4, len(lengths))] / 5, 3)
    found: list[slice] = []
    for run in (run for run in runs if run.stop - run.start >= least):
        if not found or abs(level(signal[run]) - level(signal[found[-1]])) > 0.025 * span:
            found.append(run)
        elif run.stop - run.start > found[-1].stop - found[-1].start:
            found[-1] = run
    return found
