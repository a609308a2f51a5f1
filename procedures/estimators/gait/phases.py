"""Stance and swing from the force: the three steps of the thesis, 4.2.1."""

import math
from dataclasses import dataclass, replace

import numpy as np

from tiprig.drivers.recording import Floats
from tiprig.procedures.estimators.compiled import Kernel, helper
from tiprig.procedures.estimators.gait.load import T_MIN, Load
from tiprig.procedures.estimators.result import Indices, Mask
from tiprig.procedures.estimators.rotations import row3
from tiprig.procedures.estimators.timeline import Timeline

GRAVITY = 9.81
"""Only for telling motion from rest."""
T_MAX = 0.5
A_MIN = 10.0
H_MIN = 0.4
"""As a share of the force threshold: 0.03 V is about 10 N on the published tip."""
MARGIN = 0.1
"""Seconds at each end of a stance that the change of phase disturbs."""
DROPOUT = 0.08
"""An unloading this brief does not end a stance."""
SHORTEST_REST = 0.5
STILL_RATE = 0.1
_RATE_RIPPLE = 0.25
_ACC_RIPPLE = 0.5
"""Smaller changes of rate and acceleration are noise or tremor, not events."""


@dataclass(frozen=True)
class Phases:
    """Every stance, those cut short by a gap or an end of the recording too."""

    initial: Indices
    terminal: Indices
    first: Indices
    last: Indices
    """From `first` to `last` the foot is surely down."""
    begun: Mask
    ended: Mask
    """Whether its landing, and its lifting, were recorded."""
    by_force: bool = True

    def __len__(self) -> int:
        return len(self.first)

    def within(self, start: int, stop: int) -> "Phases":
        """The whole stances among these samples, counted from `start`."""
        inside = (self.initial >= start) & (self.terminal < stop)
        spans = (self.initial, self.terminal, self.first, self.last)
        initial, terminal, first, last = (each[inside] - start for each in spans)
        return Phases(initial, terminal, first, last, self.begun[inside], self.ended[inside])


def loaded(line: Timeline, load: Load) -> Phases:
    """Step one: the force stays above its threshold for `T_MIN`."""
    first, last = line.runs(load.pressed, load.shortest, DROPOUT * load.shortest / T_MIN)
    low, high = line.bounds(first)
    return Phases(first, last, first, last, first > low, last < high)


def three_step(line: Timeline, acc: Floats, gyr: Floats, load: Load) -> Phases:
    """The loaded spans, widened to the jolts of landing and lifting."""
    rough = loaded(line, load)
    first, last = rough.first, rough.last
    halfway = (last[:-1] + first[1:]) // 2
    earliest = np.maximum(line.after(line.time[first] - T_MAX), line.bounds(first)[0])
    latest = np.minimum(line.before(line.time[last] + T_MAX), line.bounds(last)[1])
    earliest[1:], latest[:-1] = (
        np.maximum(earliest[1:], halfway + 1),
        np.minimum(latest[:-1], halfway),
    )
    windows = np.column_stack([earliest, first, last, latest])
    initial, terminal = _refine(acc, gyr, load.force, windows, H_MIN * load.threshold).T
    return replace(rough, initial=initial, terminal=terminal)


@helper
def _inertial(acc: Floats, sample: int) -> float:
    x, y, z = row3(acc, sample)
    return abs(math.sqrt(x * x + y * y + z * z) - GRAVITY)


@helper
def _reversal(gyr: Floats, edge: int, limit: int) -> int:
    """Step two: the nearest real minimum of the rate, from a stance's edge towards `limit`.

    Both horizontal axes count, so that the handle may point anywhere.
    """
    found, least, outward = edge, math.inf, 1 if limit > edge else -1
    for sample in range(edge, limit + outward, outward):
        x, y, _ = row3(gyr, sample)
        rate = math.sqrt(x * x + y * y)
        if rate < least:
            found, least = sample, rate
        elif rate > least + _RATE_RIPPLE:
            break
    return found


@helper
def _jolt(acc: Floats, first: int, last: int) -> tuple[int, float]:
    """The sharpest relative maximum of inertial acceleration, or -1, and its height."""
    found, height, sharpest = -1, 0.0, 0.0
    for sample in range(max(first, 1), min(last + 1, len(acc) - 1)):
        here = _inertial(acc, sample)
        if here > _ACC_RIPPLE:
            rise, fall = here - _inertial(acc, sample - 1), here - _inertial(acc, sample + 1)
            if rise > 0 and fall >= 0 and rise + fall > sharpest:
                found, height, sharpest = sample, here, rise + fall
    return found, height


@helper
def _force_spike(force: Floats, first: int, last: int, least: float) -> int:
    """The first relative maximum that stands `least` above the minimum after it, or -1."""
    for sample in range(first + 1, last):
        if force[sample - 1] < force[sample] >= force[sample + 1]:
            low = sample + 1
            while low < last and force[low + 1] <= force[low]:
                low += 1
            if low < last and force[sample] - force[low] > least:
                return sample
    return -1


@Kernel
def _refine(acc: Floats, gyr: Floats, force: Floats, windows: Indices, h_min: float) -> Indices:
    events = np.empty((len(windows), 2), np.intp)
    for k in range(len(windows)):
        earliest, first, last, latest = windows[k, 0], windows[k, 1], windows[k, 2], windows[k, 3]
        reversal = _reversal(gyr, first, earliest)
        reach = min(first + (last - first) // 8, last)
        impact, height = _jolt(acc, reversal, reach)
        if height < A_MIN:
            spike = _force_spike(force, reversal, reach, h_min)
            impact = spike if spike >= 0 else impact
        events[k, 0] = max(earliest, min(first, impact - 1)) if impact >= 0 else first
        events[k, 1] = max(last, _jolt(acc, last, _reversal(gyr, last, latest))[0])
    return events


@Kernel
def _still(acc: Floats, gyr: Floats) -> Mask:
    still = np.empty(len(acc), np.bool_)
    for sample in range(len(acc)):
        x, y, z = row3(gyr, sample)
        still[sample] = (
            x * x + y * y + z * z < STILL_RATE**2 and _inertial(acc, sample) < _ACC_RIPPLE
        )
    return still


def inner(line: Timeline, first: Indices, last: Indices, margin: Floats | float) -> Mask:
    """These spans, less `margin` seconds at each end."""
    return line.covering(
        line.after(line.time[first] + margin), line.before(line.time[last] - margin)
    )


def resting(line: Timeline, acc: Floats, gyr: Floats) -> Mask:
    """Where the crutch stands still, loaded or not."""
    first, last = line.runs(_still(acc, gyr), SHORTEST_REST)
    return line.covering(first, line.before(line.time[last] - MARGIN))
