"""Readings of a force that no hand made: spikes, and dropouts."""

import numpy as np

from tiprig.drivers.recording import Floats
from tiprig.procedures.estimators.result import Indices
from tiprig.procedures.smoothing import running_median

_SPIKE_SHARE = 0.15
"""Of the span of the force. A smaller jump is left as it is."""
_LONGEST_DROPOUT = (0.2, 1.0)
"""Seconds, where the force always falls in one sample; and where it usually takes longer."""


def span_of(force: Floats) -> tuple[float, float]:
    """The lowest and the highest level that last three samples."""
    if len(force) < 3:
        return float(force.min()), float(force.max())
    ends = [
        (np.maximum(np.maximum(a, b), c).min(), np.minimum(np.minimum(a, b), c).max())
        for part in (force[k : k + 16_386] for k in range(0, len(force) - 2, 16_384))  # in cache
        for a, b, c in [(part[:-2], part[1:-1], part[2:])]
    ]
    low, high = float(np.min(ends, axis=0)[0]), float(np.max(ends, axis=0)[1])
    return min(low, high), max(low, high)


def noise_of(force: Floats) -> float:
    """The standard deviation of one reading."""
    stride = 1 + len(force) // 5000
    bends = np.abs(force[:-2:stride] - 2 * force[1:-1:stride] + force[2::stride])
    return float(np.median(bends) / 1.65) if len(bends) else 0.0


def mended(force: Floats, period: float, span: float, least: float) -> tuple[Floats, int, int]:
    """Finite readings without their glitches; the samples that were spikes, and dropouts.

    A jump of under `least` is no glitch.
    """
    least = max(_SPIKE_SHARE * span, least)
    steps = np.diff(force)
    jumps = np.flatnonzero(np.abs(steps, out=steps) > least / 2)
    if not len(jumps):
        return force, 0, 0
    around = np.clip(jumps[:, None] + np.arange(-2, 4), 0, len(force) - 1)
    smooth = running_median(force[around].ravel()).reshape(around.shape)[:, 2:4]
    wild = np.abs(force[around[:, 2:4]] - smooth) > least
    spikes, force = around[:, 2:4][wild], force.copy()
    force[spikes] = smooth[wild]
    cliffs = jumps[np.abs(force[jumps + 1] - force[jumps]) > least]
    return force, len(np.unique(spikes)), _bridge(force, cliffs, period)


def _bridge(force: Floats, cliffs: Indices, period: float) -> int:
    """A dropout falls in one sample, lies level, and is back where it was in one sample."""
    down, up = cliffs[:-1], cliffs[1:] + 1
    fall = force[down] - force[down + 1]
    alike = (np.abs(force[up] - force[down]) < 0.5 * fall) & (
        np.abs(force[up - 1] - force[down + 1]) < 0.02 * fall
    )
    if not alike.any():
        return 0
    middle = float(np.median((force[down] + force[down + 1])[alike])) / 2
    falls = np.count_nonzero((force[:-1] > middle) & (force[1:] <= middle))
    sheer = np.count_nonzero((force[cliffs] > middle) & (force[cliffs + 1] <= middle))
    alike &= (up - down - 1) * period <= _LONGEST_DROPOUT[int(sheer < 0.6 * falls)]
    count = 0
    for first, last, size in zip(down[alike], up[alike], fall[alike], strict=True):
        if np.ptp(force[first + 1 : last]) < 0.02 * size:
            force[first : last + 1] = np.linspace(force[first], force[last], last + 1 - first)
            count += last - first - 1
    return int(count)
