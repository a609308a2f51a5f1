"""Sample times, the gaps in them, and spans of samples."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tiprig.drivers.recording import Floats
from tiprig.procedures.estimators.result import Indices, Mask

LONGEST_STEP = 0.15
"""Seconds. A longer wait between samples is a gap, and nothing is integrated across it."""
SLACK = 1e-6
"""Keeps a duration that is a whole number of samples clear of rounding."""


@dataclass(frozen=True)
class Timeline:
    time: Floats
    """Strictly rising."""

    def __len__(self) -> int:
        return len(self.time)

    @cached_property
    def step(self) -> Floats:
        """Seconds since the sample before: 0 at the start and after a gap."""
        step = np.zeros(len(self))
        np.subtract(self.time[1:], self.time[:-1], out=step[1:])
        step[step > LONGEST_STEP + SLACK] = 0
        return step

    @cached_property
    def starts(self) -> Indices:
        """The first sample of each unbroken stretch."""
        return np.flatnonzero(self.step == 0)

    @cached_property
    def period(self) -> float:
        steps = self.step[:: 1 + 2 * (len(self) // 20_000)]
        return float(np.median(steps[steps > 0])) if steps.any() else LONGEST_STEP

    def stretches(self) -> list[slice]:
        return [
            slice(a, b) for a, b in zip(self.starts, [*self.starts[1:], len(self)], strict=True)
        ]

    def stretch_of(self, samples: Indices) -> Indices:
        return np.searchsorted(self.starts, samples, "right") - 1

    def bounds(self, samples: Indices) -> tuple[Indices, Indices]:
        """The first and last sample of the stretch that holds each."""
        which = self.stretch_of(samples)
        return self.starts[which], np.append(self.starts[1:], len(self))[which] - 1

    def after(self, moments: Floats) -> Indices:
        """The first sample at or after each moment."""
        return np.searchsorted(self.time, moments - SLACK)

    def before(self, moments: Floats) -> Indices:
        """The last sample at or before each moment."""
        return np.searchsorted(self.time, moments + SLACK) - 1

    def runs(self, mask: Mask, shortest: float, bridged: float = 0.0) -> tuple[Indices, Indices]:
        """First and last sample of each run that lasts `shortest`, joined over brief dropouts."""
        edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
        cuts = self.starts[1:][mask[self.starts[1:]] & mask[self.starts[1:] - 1]]
        first, last = np.sort(np.r_[edges[::2], cuts]), np.sort(np.r_[edges[1::2], cuts]) - 1
        apart = np.ones(len(first), bool)
        apart[1:] = self.time[first[1:]] - self.time[last[:-1]] > bridged + SLACK
        first, last = first[apart], last[np.roll(apart, -1)]
        lasting = self.time[last] - self.time[first] >= shortest - SLACK
        return first[lasting], last[lasting]

    def covering(self, first: Indices, last: Indices) -> Mask:
        """The samples of these spans, which are in order and apart. Empty spans are left out."""
        edges = np.column_stack([first, last + 1])[last >= first].ravel()
        counts = np.diff(edges, prepend=0, append=len(self))
        return np.repeat(np.arange(len(counts)) % 2 == 1, counts)

    def integral(self, values: Floats) -> Floats:
        """Heun's running integral, which holds across a gap."""
        total = np.zeros_like(values)
        np.add(values[1:], values[:-1], out=total[1:])
        total *= (self.step / 2).reshape(-1, *[1] * (values.ndim - 1))
        return np.cumsum(total, axis=0, out=total)


def span_means(values: Floats, first: Indices, last: Indices) -> Floats:
    """The mean of each span of samples, without NaN. An empty span gives NaN."""
    sums = _span_sums(values, first, last)
    counts: Floats = (last + 1.0 - first).reshape(-1, *[1] * (values.ndim - 1))
    if not np.isfinite(sums).all():
        known = np.isfinite(values)
        sums = _span_sums(np.where(known, values, 0), first, last)
        counts = _span_sums(known.astype(float), first, last)
    return np.asarray(sums / np.where(counts > 0, counts, np.nan))


def _span_sums(values: Floats, first: Indices, last: Indices) -> Floats:
    if len(first) and (last >= first).all() and (first[1:] > last[:-1]).all():
        edges = np.column_stack([first, last + 1]).ravel()[:-1]
        return np.asarray(np.add.reduceat(values[: last[-1] + 1], edges)[::2])
    total = np.zeros((len(values) + 1, *values.shape[1:]))
    np.cumsum(values, axis=0, out=total[1:])
    return np.asarray(total[last + 1] - total[first])


def moving_mean(values: Floats, reach: int) -> Floats:
    """Over `reach` samples to each side."""
    from scipy.ndimage import uniform_filter1d

    return np.asarray(uniform_filter1d(values, 2 * reach + 1, axis=0, mode="nearest"))


def rising(time: Floats) -> tuple[Floats, int]:
    """A strictly rising clock from finite stamps, and how many stamps did not rise.

    A lone wild stamp and repeated stamps are spread between their neighbours. A clock that
    starts again leaves a gap.
    """
    faults = int(np.count_nonzero(time[1:] <= time[:-1]))
    if not faults:
        return time, 0
    padded = np.pad(time, 1, "edge")
    steps = np.diff(np.median([padded[:-2], time, padded[2:]], axis=0))
    steps[steps < 0] = 2 * LONGEST_STEP
    clock = time[0] + np.r_[0, np.cumsum(steps)]
    ticks = np.flatnonzero(np.r_[True, steps > 0])
    period = np.median(np.diff(clock[ticks]) / np.diff(ticks)) if len(ticks) > 1 else 0.0
    return np.interp(
        np.arange(len(time)),
        np.r_[ticks, len(time)],
        np.r_[clock[ticks], clock[-1] + period * (len(time) - ticks[-1])],
    ), faults
