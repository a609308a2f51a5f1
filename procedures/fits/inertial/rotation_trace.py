"""A gyroscope's record of one spin: the rests about it, its axis, and the angle over time."""

from dataclasses import dataclass

import numpy as np

from tiprig.drivers.errors import BadCapture
from tiprig.drivers.recording import Floats
from tiprig.procedures.fits.inertial.still import average, resolution
from tiprig.procedures.fits.triad import unit
from tiprig.procedures.smoothing import running_mean, running_median
from tiprig.procedures.uncertainty import robust_deviation

SHORTEST_REST = 0.3
MARGIN = 0.1
"""Seconds between a rest and the movement next to it."""
LEAST_SPIKE = 0.2
"""Of the spin's speed."""


@dataclass(frozen=True)
class RotationTrace:
    """In raw units, less the reading at the first rest."""

    time: Floats
    baseline: Floats
    integrals: Floats
    """(n, 3): from the first sample."""
    direction: Floats
    """Of the net turn."""
    speeds: Floats
    """Smoothed, along `direction`."""
    start: int
    stop: int
    """The samples between which it moved."""
    rests: list[slice]
    density: Floats
    """Variance that the noise of the moving sensor adds to each integral in a second."""
    spikes: int
    """Samples that were replaced by the median of their neighbours."""

    @property
    def axis(self) -> int:
        return int(np.abs(self.direction).argmax())

    @property
    def sign(self) -> int:
        return int(np.sign(self.direction[self.axis]))

    @property
    def span(self) -> Floats:
        return self.time[[self.start, self.stop]]

    def integral(self, times: Floats) -> Floats:
        return np.column_stack([np.interp(times, self.time, axis) for axis in self.integrals.T])

    def progress(self, times: Floats) -> Floats:
        return self.integral(times) @ self.direction

    def speed(self, times: Floats) -> Floats:
        return np.interp(times, self.time, self.speeds)

    def steady(self, times: Floats) -> np.ndarray:
        """Whether the rotor was at full speed shortly before and after each time."""
        moving = self.speeds[self.start : self.stop]
        full = np.median(moving[moving > 0.5 * np.quantile(moving, 0.9)])
        near = [np.abs(self.speed(times + shift) / full - 1) < 0.05 for shift in (-0.1, 0.1)]
        return near[0] & near[1]


def trace_rotation(time: Floats, rates: Floats, source: str) -> RotationTrace:
    """From finite (n, 3) samples that begin at rest."""
    rate = (len(time) - 1) / (time[-1] - time[0])
    head, margin = max(round(SHORTEST_REST * rate), 5), max(round(MARGIN * rate), 1)
    if len(time) < 5 * head:
        raise BadCapture(f"{source} is too short to hold a spin. Record a rest, then whole turns.")
    first = average(rates[:head])
    noise = max(first.noise, resolution(rates[:head]) / 2)
    smooth = running_median(rates, ends="mirror") - first.mean
    size = np.linalg.norm(smooth, axis=1)
    peak = np.quantile(size, 0.98)
    if peak <= 15 * noise:
        raise BadCapture(
            f"{source}: the gyroscope shows no spin after a rest. Start recording at rest, and "
            "check that the tip is fixed to the rotor."
        )
    fast = np.flatnonzero(size > 0.3 * peak)
    calm = np.flatnonzero(size <= max(3 * noise, 1e-4 * peak))
    before, after = calm[calm < fast[0]], calm[calm > fast[-1]]
    start = (int(before[-1]) if len(before) else 0) - margin
    stop = min(int(after[0]) + margin, len(time) - 1) if len(after) else len(time) - 1
    if start < head // 2:
        raise BadCapture(f"{source} does not begin at rest. Record a second or more, then turn.")
    rests = [slice(0, start), *([slice(stop, None)] if len(time) - stop >= head // 2 else [])]
    offsets, spikes = _without_spikes(rates - first.mean, smooth, peak)
    steps = (offsets[1:] + offsets[:-1]) / 2 * np.diff(time)[:, None]
    integrals = np.vstack([np.zeros(3), np.cumsum(steps, axis=0)])
    direction = unit(integrals[stop] - integrals[start])
    along = smooth @ direction
    if along[start:stop].sum() < 0.85 * size[start:stop].sum() or np.abs(direction).max() < 0.9:
        raise BadCapture(
            f"{source} is not one spin, one way, about one of the sensor's axes. "
            "Record each axis and direction in a file of its own."
        )
    speeds = running_mean(np.pad(along, 2, mode="edge"), 5)
    density = robust_deviation(np.diff(rates[start:stop], axis=0)) ** 2 / 2 / rate
    return RotationTrace(
        time, first.mean, integrals, direction, speeds, start, stop, rests, density, spikes
    )


def _without_spikes(offsets: Floats, smooth: Floats, peak: float) -> tuple[Floats, int]:
    """A leap that is far beyond any shaking of the rotor would go straight into the gain."""
    leaps = np.linalg.norm(offsets - smooth, axis=1)
    spikes = leaps > max(LEAST_SPIKE * peak, 5 * np.quantile(leaps, 0.98))
    return np.where(spikes[:, None], smooth, offsets), int(spikes.sum())
