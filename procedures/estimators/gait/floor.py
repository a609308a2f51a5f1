"""The floor of a force: what it reads while the crutch swings, which is seldom zero.

A slider sticks and an amplifier drifts, so the floor is found again in every swing. The force is
cut into humps and valleys. A valley is a swing, and not just a dip in mid-stance, if it comes
about as low as the valleys on one side of it, or lies flat as a hand cannot hold it.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tiprig.drivers.recording import Floats
from tiprig.procedures.estimators.compiled import Kernel, helper
from tiprig.procedures.estimators.result import Indices, Mask

_BLOCK = 0.02
"""Seconds over which the force is averaged first."""
_SHORTEST_SWING = 0.08
_NEIGHBOURS = 3
"""Valleys to each side that show the floor. A stance seldom has as many deep dips."""
_SHALLOW = 0.3
_LOW, _RAISED, _HIGHEST = 0.1, 0.25, 0.6
"""How far a swing may lie above its neighbours, as a share of the humps beside it: on a steady
floor, on one that differs from swing to swing, and if it is flat."""
_FLAT = 0.55
"""A valley's width near its bottom, over that further up. A parabola has 0.3."""
_LEDGE_SECONDS, _LEDGE_RIPPLE = 0.16, 0.02


@dataclass(frozen=True)
class Humps:
    """What rises between one swing and the next."""

    start: Indices
    peak: Indices
    """Samples: the bottom of the swing before, and the top."""
    top: Floats
    before: Floats
    after: Floats
    """The floor on each side."""
    inverted: bool
    """Whether the tops are flat and the valleys round, as in a force of the wrong sign."""

    @property
    def heights(self) -> Floats:
        return self.top - np.maximum(self.before, self.after)


def block_size(period: float) -> int:
    return max(1, round(_BLOCK / period))


def find_humps(force: Floats, period: float, least: float, unloaded: float) -> Humps:
    """A turn of under `least` does not count. A reading under `unloaded` is always a swing's."""
    size = min(block_size(period), len(force))
    whole = len(force) // size * size
    coarse = sum((force[k:whole:size] for k in range(1, size)), force[:whole:size]) / size
    turns = _turns(coarse, least)
    valleys, peaks = turns[::2], turns[1::2]
    width, flat = _shapes(coarse, turns, least / 4).T
    lasting = width[::2] * size * period >= _SHORTEST_SWING
    levels = coarse[valleys]
    swings = _swings(levels, coarse[peaks], flat[::2] > _FLAT, levels < unloaded, lasting)
    edges = np.unique(np.r_[0, valleys[swings], len(coarse) - 1])
    open_ends = (not swings[0], not swings[-1])
    edges = edges[int(swings[0] and valleys[0] > 0) :]
    edges = edges[: len(edges) - int(swings[-1] and valleys[-1] < len(coarse) - 1)]
    ledge = max(3, round(_LEDGE_SECONDS / (size * period)))
    peak, before, after = _floors(coarse, edges, ledge).T
    if len(peak) and open_ends[1]:
        after[-1] = before[-1]
    if len(peak) and open_ends[0]:
        before[0] = after[0]
    inverted = len(peaks) >= 3 and _is_inverted(flat, coarse[turns])
    top = peak.astype(np.intp)
    return Humps(edges[:-1] * size, top * size, coarse[top], before, after, inverted)


def _is_inverted(flat: Floats, levels: Floats) -> bool:
    """An unloaded cell reads flat, and often zero; a loaded one does neither."""
    valleys, tops = np.percentile(flat[2:-1:2], 75), np.percentile(flat[1::2], 75)
    low, high = levels.min(), levels.max()
    if -low > 4 * abs(high):  # it hangs from zero
        return bool(tops > valleys - 0.1)
    return bool(tops > valleys + 0.15 and valleys < _FLAT + 0.1 and abs(low) > 0.1 * (high - low))


@Kernel
def _turns(force: Floats, least: float) -> Indices:
    """Valley, peak, ..., valley. An end of the recording stands in for a valley that is missing."""
    turns, count, best, sign = np.empty(len(force) + 2, np.intp), 0, 0, -1.0
    for k in range(1, len(force)):
        change = sign * (force[k] - force[best])
        if change > 0:
            if count == 0 and force[0] - force[k] > least:  # it starts on a hump
                turns[0], turns[1], count = 0, np.argmax(force[:k]), 2
            best = k
        elif change < -least:
            turns[count], count, best, sign = best, count + 1, k, -sign
    turns[count], turns[count + 1] = best, len(force) - 1
    return turns[: count + 1 + count % 2]


@Kernel
def _shapes(force: Floats, turns: Indices, noise: float) -> Floats:
    """For each turn, its width in samples, and its flatness."""
    shapes = np.zeros((len(turns), 2))
    for j in range(len(turns)):
        first = turns[j - 1] if j else 0
        last = turns[j + 1] if j + 1 < len(turns) else len(force) - 1
        level, depth = force[turns[j]], np.inf
        for side in (j - 1, j + 1):
            if 0 <= side < len(turns):
                depth = min(depth, abs(force[turns[side]] - level))
        near = half = 0
        for k in range(first, last + 1):
            near += int(abs(force[k] - level) < min(0.04 * depth + noise, 0.15 * depth))
            half += int(abs(force[k] - level) < 0.6 * depth)
        shapes[j, 0], shapes[j, 1] = half, near / max(half, 1)
    return shapes


def _swings(levels: Floats, tops: Floats, flat: Mask, sure: Mask, possible: Mask) -> Mask:
    """Which valleys are swings. Each dip that is struck out joins two humps, so look again."""
    swings, tops = possible.copy(), np.r_[-np.inf, tops, -np.inf]
    while len(tops) > 2 and len(kept := np.flatnonzero(swings)):
        humps = np.maximum.reduceat(tops, np.r_[0, kept + 1])
        humps[np.isinf(humps)] = np.inf
        level, rim = levels[kept], np.minimum(humps[:-1], humps[1:])
        sides = _sides(level, np.inf)
        lowest = sides.min(axis=2)
        deepest = np.minimum(lowest.min(axis=0), level)
        dips = (rim - level < _SHALLOW * (rim - deepest)) & ~sure[kept]
        if not dips.any():
            # A floor may step, so the higher side counts, if enough of it was recorded.
            seen = np.isfinite(sides).all(axis=2) | _sides(flat[kept], False).any(axis=2)
            floor = np.clip(np.where(seen, lowest, -np.inf).max(axis=0), deepest, level)
            lift = (level - floor) / np.maximum(rim - floor, 1e-300)
            jitter = np.abs(np.diff(level[lift < _LOW])) / np.median(rim - floor)
            low = _LOW + min(4 * np.percentile(jitter, 40), _RAISED - _LOW) if len(jitter) else _LOW
            dips = (lift > np.where(flat[kept], _HIGHEST, low)) & ~sure[kept]
        if not dips.any():
            break
        swings[kept[dips]] = False
    return swings


def _sides(values: np.ndarray, beyond: float) -> np.ndarray:
    """(2, n, `_NEIGHBOURS`): the values before each, and those after it."""
    windows = sliding_window_view(np.pad(values, _NEIGHBOURS, constant_values=beyond), _NEIGHBOURS)
    return np.array([windows[: len(values)], windows[_NEIGHBOURS + 1 :]])


@helper
def _ledge(force: Floats, peak: int, valley: int, width: int) -> float:
    """The level of the last low, flat stretch on the way up; else that of the valley."""
    bottom, way = force[valley], 1 if peak > valley else -1
    height = force[peak] - bottom
    ripple, since, total, level = _LEDGE_RIPPLE * height, valley, 0.0, bottom
    for k in range(valley + way, peak, way):
        if force[k] > bottom + _RAISED * height:
            break
        if abs(force[k] - force[since]) > ripple:
            since, total = k, 0.0
        else:
            total += force[k]
            if abs(k - since) >= width:
                level = total / abs(k - since)
    return float(level)


@Kernel
def _floors(force: Floats, edges: Indices, width: int) -> Floats:
    """Between each two edges: the peak, and the floor before and after it."""
    found = np.empty((max(len(edges) - 1, 0), 3))
    for j in range(len(found)):
        peak = edges[j] + np.argmax(force[edges[j] : edges[j + 1] + 1])
        found[j, 0] = peak
        found[j, 1] = _ledge(force, peak, edges[j], width)
        found[j, 2] = _ledge(force, peak, edges[j + 1], width)
    return found
