"""Mains hum on an analog channel: seeing past it, and naming it."""

import numpy as np

from tiprig.drivers.recording import Floats
from tiprig.procedures.smoothing import running_mean
from tiprig.procedures.sync import sample_step

MAINS = (50.0, 60.0)
WHOLE_CYCLES = 0.1
"""Seconds that hold a whole number of cycles of either."""
SLOWEST = 15.0
"""Hz. Hum that the sampling folds to less cannot be told from the signal."""
CLEARLY = 8.0
"""Times the power that noise has at the other frequencies."""


def wander(time: Floats, samples: Floats) -> float:
    """From the 10th to the 90th percentile of a signal, once hum is averaged out."""
    known = samples[np.isfinite(samples)]
    if len(known) < 2:
        return 0.0
    window = int(np.clip(round(WHOLE_CYCLES / sample_step(time)), 1, len(known) // 2))
    return float(np.ptp(np.quantile(running_mean(known, window), [0.1, 0.9])))


def hum(time: Floats, samples: Floats) -> float:
    """The amplitude of hum in the samples' unit, or 0 where none stands out from the noise.

    The grid's frequency wanders, so each half second is looked at by itself.
    """
    rate = 1 / sample_step(time)
    size = 2 * round(rate / 4)
    if size < 16 or len(samples) < size:
        return 0.0
    blocks = samples[: len(samples) // size * size].reshape(-1, size)
    blocks = blocks[np.isfinite(blocks).all(axis=1)]
    if not len(blocks):
        return 0.0
    taper = np.hanning(size + 2)[1:-1]
    spectra = np.abs(np.fft.rfft((blocks - blocks.mean(axis=1, keepdims=True)) * taper)) ** 2
    power, at = np.median(spectra, axis=0), np.fft.rfftfreq(size, 1 / rate)
    found = [0.0]
    for mains in MAINS:
        folded = abs(mains - rate * round(mains / rate))
        line = np.abs(at - folded).argmin()
        if folded >= SLOWEST and power[line] > CLEARLY * np.median(power[at >= SLOWEST]):
            sides = 1 if line == len(at) - 1 else 2
            found.append(sides * np.sqrt(power[line]) / taper.sum())
    return float(max(found))
