"""Ties two clocks together: roughly by a tap, then to a fraction of a sample by correlation."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tiprig.drivers.errors import BadCapture
from tiprig.drivers.recording import Floats
from tiprig.procedures.smoothing import running_median

TAP_WINDOW = 0.3
"""Seconds. A tap is what stands out from the running median over this span."""
FINEST_STEP = 0.002
LEAST_OVERLAP = 0.5
"""The share of the shorter signal that must lie beside the other."""


@dataclass(frozen=True)
class Delay:
    seconds: float
    """What happens at t on the first clock happens at t + seconds on the second."""
    correlation: float


def sample_step(time: Floats) -> float:
    """The usual time between two samples."""
    steps = np.diff(time)
    if not np.any(steps > 0):
        raise BadCapture("The recording has too few samples to synchronise. Record for longer.")
    return float(np.median(steps[steps > 0]))


def resample(time: Floats, signal: Floats, at: Floats) -> Floats:
    """Linear interpolation that gives NaN outside the recording and inside its gaps."""
    values = np.interp(at, time, signal, left=np.nan, right=np.nan)
    after = np.clip(np.searchsorted(time, at), 1, len(time) - 1)
    inside = (at > time[after - 1]) & (at < time[after])
    values[inside & (time[after] - time[after - 1] > 2.5 * sample_step(time))] = np.nan
    return values


def noise_level(signal: Floats) -> float:
    """Standard deviation of the white noise on a smooth signal; rounding counts as noise."""
    bends = np.abs(np.diff(signal, 2))
    bends = bends[np.isfinite(bends)]
    if not len(bends):
        return 0.0
    return float(np.mean(bends[bends <= np.quantile(bends, 0.9)]) / 0.657 / np.sqrt(6))


def find_tap(time: Floats, signal: Floats, least: float = 0.02) -> float:
    """The time of the middle of the first sharp pulse, of either sign.

    `least` is the share of the signal's range by which it must stand out.
    """
    known = np.isfinite(signal)
    time, signal = time[known], signal[known]
    half = max(round(TAP_WINDOW / 2 / sample_step(time)), 2)
    pulse = np.abs(signal - running_median(signal, 2 * half + 1))
    above = pulse > max(8 * noise_level(signal), 0.3 * pulse.max(), least * np.ptp(signal))
    if not above.any():
        raise BadCapture("No tap was found. Begin with one sharp tap of the tip on the ground.")
    first = int(above.argmax())
    near = slice(max(first - half, 0), first + half + 1)
    weights = np.maximum(pulse[near] - 0.3 * pulse[near].max(), 0)
    return float(np.average(time[near], weights=weights))


def find_delay(
    time: Floats,
    signal: Floats,
    other_time: Floats,
    other: Floats,
    guess: float | None = None,
    reach: float = 0.5,
) -> Delay:
    """The delay at which two signals correlate best. Rates may differ, and gaps are left out.

    With a `guess`, such as the difference of two taps, only `reach` seconds about it are searched.
    """
    step = max(sample_step(time), sample_step(other_time), FINEST_STEP)
    first, second = _on_grid(time, signal, step), _on_grid(other_time, other, step)
    scores = _correlations(first, second)
    delays = other_time[0] - time[0] + step * np.arange(1 - len(first), len(second))
    allowed = np.isfinite(scores)
    if guess is not None:
        allowed &= np.abs(delays - guess) <= max(reach, step)
    if not allowed.any():
        raise BadCapture(
            "The two recordings cannot be synchronised: they barely overlap, or one never "
            "changes. Check that they are of the same trial."
        )
    best = int(np.argmax(np.where(allowed, scores, -np.inf)))
    shift = _vertex(scores[max(best - 1, 0) : best + 2])
    return Delay(float(delays[best] + shift * step), float(min(scores[best], 1.0)))


def _on_grid(time: Floats, signal: Floats, step: float) -> Floats:
    if time[-1] - time[0] > 100 * step * len(time):
        raise BadCapture("The recording is nearly all gaps. Check its time column.")
    return resample(time, signal, np.arange(time[0], time[-1] + step / 2, step))


def _correlations(first: Floats, second: Floats) -> Floats:
    """Pearson's r over the samples that both have, at each lag; NaN where those are too few."""
    length = len(first) + len(second) - 1
    size = 1 << length.bit_length()

    def spectra(signal: Floats) -> list[Any]:
        known = np.isfinite(signal)
        centred = np.where(known, signal - signal[known].sum() / max(known.sum(), 1), 0.0)
        centred /= centred.std() or 1.0
        return [np.fft.rfft(term, size) for term in (known * 1.0, centred, centred**2)]

    a, b = spectra(first[::-1]), spectra(second)
    count, sum_a, sum_b, square_a, square_b, product = (
        np.fft.irfft(a[i] * b[j], size)[:length]
        for i, j in ((0, 0), (1, 0), (0, 1), (2, 0), (0, 2), (1, 1))
    )
    spread_a, spread_b = count * square_a - sum_a**2, count * square_b - sum_b**2
    shorter = min(np.isfinite(first).sum(), np.isfinite(second).sum())
    usable = count > max(LEAST_OVERLAP * shorter, 3)
    usable &= np.minimum(spread_a, spread_b) > 1e-3 * count**2
    spread = np.sqrt(np.where(usable, spread_a * spread_b, np.nan))
    return (count * product - sum_a * sum_b) / spread


def _vertex(three: Floats) -> float:
    """Where a parabola through three points peaks, in steps from the middle one."""
    if len(three) < 3 or not (bend := three[0] - 2 * three[1] + three[2]) < 0:
        return 0.0
    return float(np.clip((three[0] - three[2]) / (2 * bend), -0.5, 0.5))
