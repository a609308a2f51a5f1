"""Axis ranges and ticks, and the thinning of long series."""

import math
from dataclasses import dataclass

import numpy as np

from tiprig.drivers.recording import Floats


@dataclass(frozen=True)
class Axis:
    """A range of values, or of their base-10 logarithms."""

    low: float
    high: float
    log: bool = False
    whole: bool = False
    """Whether ticks fall on whole numbers only."""

    def fraction(self, values: Floats) -> Floats:
        return (values - self.low) / (self.high - self.low)

    def widened(self, factor: float) -> "Axis":
        middle, half = (self.low + self.high) / 2, factor * (self.high - self.low) / 2
        return Axis(middle - half, middle + half, self.log, self.whole)

    def ticks(self, most: int) -> list[tuple[float, str]]:
        """Round positions with their labels."""
        if self.log:
            return self._decades(most)
        rough = (self.high - self.low) / most
        power = 10.0 ** math.floor(math.log10(rough))
        step = next(power * size for size in (1, 2, 5, 10, 20) if power * size >= rough)
        step = max(step, 1) if self.whole else step
        counts = range(math.ceil(self.low / step), math.floor(self.high / step) + 1)
        return [(count * step, f"{count * step:.12g}") for count in counts]

    def _decades(self, most: int) -> list[tuple[float, str]]:
        sizes = (1, 2, 5) if self.high - self.low < 2 else (1,)
        stride = math.ceil((self.high - self.low) / most)
        powers = range(math.floor(self.low), math.ceil(self.high), stride)
        ticks = [
            (p + math.log10(size), f"{float(f'{size}e{p}'):g}") for p in powers for size in sizes
        ]
        return [tick for tick in ticks if self.low <= tick[0] <= self.high]


def drawable(values: Floats, log: bool) -> Floats:
    """Values as an axis takes them, with NaN for those it cannot show."""
    array = np.asarray(values, float).ravel()
    array = np.where(np.abs(array) < 1e300, array, np.nan)
    return np.log10(np.where(array > 0, array, np.nan)) if log else array


def axis_for(values: Floats, log: bool, margin: float) -> Axis:
    """An axis that holds all these drawable values."""
    values = values[np.isfinite(values)]
    low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 1.0)
    size = max(abs(low), abs(high))
    if high - low <= max(1e-9 * size, 1e-200):
        pad = 0.1 * size if size > 1e-190 and not log else 1.0
        low, high = low - pad, high + pad
    if log and high - low < 0.8:
        low, high = (low + high) / 2 - 0.4, (low + high) / 2 + 0.4
    return Axis(low, high, log, bool((values % 1 == 0).all())).widened(1 + 2 * margin)


def thin_line(x: Floats, y: Floats, buckets: int) -> np.ndarray:
    """Indices that keep the extremes of each stretch of a line, and its gaps."""
    count = len(x)
    if count <= 3 * buckets:
        return np.arange(count)
    size = math.ceil(count / buckets)
    starts = np.arange(0, count, size)
    missing = np.isnan(x + y)

    def first_largest(score: np.ndarray) -> np.ndarray:
        padded = np.pad(score, (0, -count % size), mode="edge")
        return starts + padded.reshape(-1, size).argmax(axis=1)

    known = x[~missing]
    scores = (y, -y) if (np.diff(known) >= 0).all() else (y, -y, x, -x)
    picks = [first_largest(np.where(missing, -np.inf, score)) for score in scores]
    gaps = first_largest(missing)
    return np.unique(np.concatenate([[0, count - 1], *picks, gaps[missing[gaps]]]))


def thin_points(x: Floats, y: Floats, spacing: float) -> np.ndarray:
    """Indices that keep one point in each square of this size, so that no outlier is lost."""
    known = np.flatnonzero(~np.isnan(x + y))
    squares = np.round(x[known] / spacing) * 1e6 + np.round(y[known] / spacing)
    return known[np.unique(squares, return_index=True)[1]]
