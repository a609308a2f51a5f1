"""The last seconds of the tip's signals, for the page to draw."""

import threading
from collections.abc import Iterator
from typing import Any

import numpy as np

from tiprig.drivers.recording import Floats, Recording, axes
from tiprig.drivers.units import is_kind, si_factor

WINDOW = 8.0
POINTS = 240
STILL_SECONDS = 0.5
STILL_ACCELERATION = 0.08
"""m/s², as a standard deviation."""
STILL_RATE = 0.25
"""rad/s. An uncalibrated gyroscope may read 10°/s at rest."""

_PANELS = {"Acceleration": axes("acc"), "Angular rate": axes("gyr"), "Force": ("force",)}


class LiveSignals:
    """Written by the run's thread, read by the server's."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._traces: dict[str, tuple[Floats, Floats, str]] = {}

    def watch(self, role: str, part: Recording) -> None:
        with self._lock:
            for name in (n for names in _PANELS.values() for n in names if part.has(n)):
                time, values = part.seconds, part[name]
                if name in self._traces and self._traces[name][0][-1] < time[0]:
                    time = np.concatenate([self._traces[name][0], time])
                    values = np.concatenate([self._traces[name][1], values])
                recent = time >= time[-1] - WINDOW
                self._traces[name] = time[recent], values[recent], part.units[name]

    def snapshot(self) -> dict[str, Any]:
        with self._lock:
            traces = dict(self._traces)
        panels = []
        for title, names in _PANELS.items():
            if all(name in traces for name in names):
                time, _, unit = traces[names[0]]
                picked = slice(None, None, max(len(time) // POINTS, 1))
                series = {name: traces[name][1][picked] for name in names}
                ago = (time[picked] - time[-1]).round(3)
                panels.append({"title": title, "unit": unit, "ago": ago, "series": series})
        return {"window": WINDOW, "panels": panels, "still": _still(traces)}


def _still(traces: dict[str, tuple[Floats, Floats, str]]) -> bool | None:
    """None where the signals are absent, or in counts."""

    def latest(sensor: str, kind: str) -> Iterator[Floats]:
        for time, values, unit in (traces[name] for name in axes(sensor) if name in traces):
            if is_kind(unit, kind):
                yield values[time >= time[-1] - STILL_SECONDS] * si_factor(unit, kind)

    quiet = [values.std() < STILL_ACCELERATION for values in latest("acc", "acceleration")]
    quiet += [np.abs(values).max() < STILL_RATE for values in latest("gyr", "angular rate")]
    return all(quiet) if quiet else None
