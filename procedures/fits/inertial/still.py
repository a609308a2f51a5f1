"""Still intervals: finding them in a recording, and averaging one."""

import math
from dataclasses import dataclass

import numpy as np

from tiprig.drivers.recording import Floats, runs_of
from tiprig.procedures.smoothing import running_mean, running_median
from tiprig.procedures.uncertainty import mean_error, robust_deviation

SPIKE_DEVIATIONS = 6.0
MOST_SPIKES = 0.02
"""Beyond this share of the samples, they are movement, and stay in."""


@dataclass(frozen=True, eq=False)
class Still:
    """A three-axis sensor over a still interval, in its own unit."""

    mean: Floats
    error: Floats
    """Standard error of each mean."""
    deviation: Floats
    """Of single samples."""
    jitter: Floats
    """The part of `deviation` that changes from one sample to the next."""
    spikes: int
    """Samples left out."""
    name: str = ""
    time: float = 0.0
    """Of its middle, on a clock that the intervals of one run share."""
    seconds: float = 0.0
    count: int = 0
    """Of the samples that were averaged."""
    temperature: float = math.nan
    force: Floats | None = None
    """For a gyroscope: the acceleration that it felt, in g."""

    @property
    def noise(self) -> float:
        return float(np.sqrt(np.mean(self.deviation**2)))

    def moved(self, tolerance: float) -> bool:
        """Whether it changed by more than both `tolerance` and what its jitter explains."""
        return bool(np.any(self.deviation > np.maximum(tolerance, 3 * self.jitter.max())))


def average(samples: Floats, name: str = "", time: float = 0.0, seconds: float = 0.0) -> Still:
    """The mean of (n, 3) samples, without missing values and spikes."""
    samples = samples[np.isfinite(samples).all(axis=1)]
    if len(samples) < 3:
        none = np.zeros(3)
        return Still(samples.mean(axis=0), none, none, none, 0, name, time, seconds, len(samples))
    limit = SPIKE_DEVIATIONS * np.maximum(robust_deviation(samples), resolution(samples))
    spikes = (np.abs(samples - np.median(samples, axis=0)) > limit).any(axis=1)
    kept = samples[~spikes] if spikes.mean() <= MOST_SPIKES else samples
    return Still(
        kept.mean(axis=0),
        np.array([mean_error(axis) for axis in kept.T]),
        kept.std(axis=0),
        np.diff(kept, axis=0).std(axis=0) / np.sqrt(2),
        len(samples) - len(kept),
        name,
        time,
        seconds,
        len(kept),
    )


def resolution(samples: Floats) -> float:
    """The step between a converter's levels; 0 where the samples show none."""
    steps = []
    for axis in samples.T:
        levels, counts = np.unique(axis, return_counts=True)
        if (counts > 2).sum() > 1 and len(levels) > 1:
            steps.append(np.diff(levels).min())
    return float(min(steps, default=0.0))


def find_still(samples: Floats, rate: float, tolerance: float = 5.0) -> list[slice]:
    """The intervals of about a second or more in which (n, 3) samples hold still.

    The threshold is `tolerance` times the variance of the quietest windows, so any unit will do.
    """
    window = max(round(0.5 * rate), 8)
    present = np.flatnonzero(np.isfinite(samples).all(axis=1))
    if len(present) < 2 * window:
        return []
    smooth = running_median(samples[present], ends="mirror")
    smooth = smooth - smooth.mean(axis=0)
    variance = (running_mean(smooth**2, window) - running_mean(smooth, window) ** 2).sum(axis=1)
    spread = smooth.var(axis=0).sum()
    floor = max(np.quantile(variance, 0.1), resolution(samples[present]) ** 2 / 8)
    threshold = max(tolerance * floor, 1e-7 * spread)
    found = []
    for first, last in runs_of(variance <= threshold):
        start, stop = first + window // 2, last + window // 2
        steady = smooth[start:stop].var(axis=0).sum() <= max(threshold, 1e-4 * spread)
        if stop - start >= 0.8 * window and steady:
            found.append(slice(int(present[start]), int(present[stop - 1]) + 1))
    return found


def calm_part(rates: Floats, rows: slice, rate: float) -> slice:
    """The longest part of a rest in which no hand is on the gyroscope, if that is much of it."""
    start, stop, _ = rows.indices(len(rates))
    parts = find_still(rates[rows], rate / 2, tolerance=8.0)
    best = max(parts, key=lambda part: part.stop - part.start, default=slice(0, 0))
    length = best.stop - best.start
    if length < 0.3 * (stop - start) or length >= stop - start - max(0.25 * rate, 8):
        return rows
    return slice(start + best.start, start + best.stop)
