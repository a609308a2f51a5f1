"""A gyroscope's record of one spin: the rests about it, its axis, and the angle over time."""

import itertools
from dataclasses import dataclass

import numpy as np

from tiprig.drivers.errors import BadCapture
from tiprig.drivers.recording import Floats
from tiprig.procedures.fits.inertial.still import average, find_still, resolution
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
        """Whether the rotor was at full speed shortly before and after each time, ripple apart."""
        moving = self.speeds[self.start : self.stop]
        full = np.median(moving[moving > 0.5 * np.quantile(moving, 0.9)])
        edges = self.progress(np.add.outer([-0.2, 0.0, 0.2], times).ravel()).reshape(3, -1)
        return np.asarray((np.abs(np.diff(edges, axis=0) / (0.2 * full) - 1) < 0.08).all(axis=0))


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
    # A ripple of the rotor's speed is real turning, so the noise is judged across the axis.
    changes = np.diff(rates[start:stop], axis=0)
    density = robust_deviation(changes - np.outer(changes @ direction, direction)) ** 2 / 2 / rate
    density[np.abs(direction).argmax()] = density.max()
    return RotationTrace(
        time, first.mean, integrals, direction, speeds, start, stop, rests, density, spikes
    )


def _without_spikes(offsets: Floats, smooth: Floats, peak: float) -> tuple[Floats, int]:
    """A leap that is far beyond any shaking of the rotor would go straight into the gain."""
    leaps = np.linalg.norm(offsets - smooth, axis=1)
    spikes = leaps > max(LEAST_SPIKE * peak, 5 * np.quantile(leaps, 0.98))
    return np.where(spikes[:, None], smooth, offsets), int(spikes.sum())


def split_spins(time: Floats, rates: Floats, least: float | None) -> list[slice]:
    """The rows of each spin in a recording that begins at rest, with half of each rest beside it.

    A spin turns by `least` or more, in the rates' unit times seconds; with None, by most of the
    largest turn. Moves the same way about the same axis are one spin, as when a hand grips again.
    """
    rate = (len(time) - 1) / float(np.ptp(time)) if len(time) > 1 else 1.0
    still = find_still(rates, SHORTEST_REST * rate)
    if not still:
        return []
    offsets = np.nan_to_num(rates - np.nanmean(rates[still[0]], axis=0))
    slow = 0.03 * np.quantile(np.linalg.norm(offsets, axis=1), 0.99)
    rests = [rest for rest in still if np.linalg.norm(offsets[rest].mean(axis=0)) <= slow]
    angles = np.cumsum(offsets * np.gradient(time)[:, None], axis=0)
    moves: list[tuple[slice, slice, Floats]] = []
    for before, after in itertools.pairwise(rests):
        turn = angles[after.start] - angles[before.stop - 1]
        size = np.linalg.norm(turn)
        if moves and turn @ unit(moves[-1][2]) > 0.95 * size:
            moves[-1] = (moves[-1][0], after, moves[-1][2] + turn)
        elif size > slow * 0.2:
            moves.append((before, after, turn))
    least = least or 0.6 * max((np.abs(turn).max() for *_, turn in moves), default=0.0)
    return [
        slice((before.start + before.stop) // 2, (after.start + after.stop) // 2)
        for before, after, turn in moves
        if np.abs(turn).max() > max(least, 0.9 * np.linalg.norm(turn))
    ]
