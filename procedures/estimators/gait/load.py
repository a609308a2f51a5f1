"""The force channel, in newtons or in a unit that nobody stated."""

from dataclasses import dataclass

import numpy as np

from tiprig.drivers.recording import Floats
from tiprig.drivers.units import is_kind, si_factor
from tiprig.procedures.estimators.samples import Samples

THRESHOLD = 25.2
"""Newtons above which the crutch is loaded (thesis, 3.3.2)."""
_THRESHOLD_SHARE = 0.08
"""The same, as a share of the highest load."""
_SPIKE_SHARE = 0.15


@dataclass(frozen=True)
class Load:
    force: Floats
    """Zero when unloaded. NaN where a reading is missing."""
    threshold: float
    newtons: bool
    note: str = ""

    def despiked(self) -> tuple[Floats, int]:
        """Without spikes of one or two samples, and the number of samples replaced."""
        force = np.nan_to_num(self.force)
        smooth = _median_of_five(force)
        least = max(_SPIKE_SHARE * smooth.max(), self.threshold)  # noise is no spike
        spikes = (np.abs(force - smooth) > least) & ~np.isnan(self.force)
        return np.where(spikes, smooth, self.force), int(spikes.sum())


def _median_of_five(values: Floats) -> Floats:
    padded = np.pad(values, 2, "edge")
    a, b, c, d = padded[:-4], padded[1:-3], padded[3:-1], padded[4:]
    one = np.maximum(np.minimum(a, b), np.minimum(c, d))
    other = np.minimum(np.maximum(a, b), np.maximum(c, d))
    return np.asarray(np.clip(values, np.minimum(one, other), np.maximum(one, other)))


def scaled(force: Floats, threshold: float | None = None) -> Load:
    """A rising reading in any unit: the zero and, unless given, the threshold come from itself."""
    known = force[np.isfinite(force)]
    smooth = _median_of_five(known)
    low, high = np.percentile(smooth, 2), np.percentile(smooth, 99.9)
    noise = np.mean(np.abs(known - smooth))
    zero = float(np.median(smooth[smooth <= low + _THRESHOLD_SHARE * (high - low)]))
    level = max(_THRESHOLD_SHARE * (high - zero), 5 * noise)
    level = float(level if threshold is None else threshold - zero)
    note = (
        f"The force is not in a unit of force. Loads are in its own unit, above a zero of "
        f"{zero:.4g}; the crutch counts as loaded above {zero + level:.4g}."
    )
    return Load(force - zero, level, False, note)


def read_load(samples: Samples, threshold: float | None) -> Load | None:
    """None without a force channel, or with one that mostly has no readings."""
    if not samples.recording.has("force"):
        return None
    force, unit = samples.channel("force"), samples.recording.units.get("force", "")
    known = np.isfinite(force)
    if known.mean() < 0.8:
        samples.notes.append(f"The force was not used: {1 - known.mean():.0%} of it is missing.")
        return None
    force = force if known.all() else np.where(known, force, np.nan)
    if is_kind(unit, "force"):
        level = THRESHOLD if threshold is None else threshold
        return Load(force * si_factor(unit, "force"), level, True)
    load = scaled(force, threshold)
    samples.notes.append(load.note)
    return load
