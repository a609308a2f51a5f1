"""When a tip was read in each step, since a drifting bias is true only as a mean over those."""

from collections.abc import Collection, Iterable

import numpy as np

from tiprig.drivers.recording import Floats

Span = tuple[str, float, float]
"""A step, and the start and end of a recording in it on the world's clock."""
GAP = 0.1
"""Seconds between two reads, within which they are one recording."""


class Logbook:
    def __init__(self) -> None:
        self.spans: list[Span] = []
        self._step: str | None = ""
        self._entered = 0

    def enter(self, step: str | None) -> None:
        """None is a wait for the tip to warm, which began at the last entry and does not count."""
        if step is None:
            del self.spans[self._entered :]
        self._step, self._entered = step, len(self.spans)

    def note(self, time: Floats) -> None:
        if len(time) and self._step is not None:
            start = float(time[0])
            if len(self.spans) > self._entered and 0 < start - self.spans[-1][2] < GAP:
                start = self.spans.pop()[1]
            self.spans.append((self._step, start, float(time[-1])))


def moments(spans: Collection[Span], steps: Collection[str], restarts: Iterable[float]) -> Floats:
    """Even times over the spans of these steps, or else of all, since their last restart."""
    own = [span for span in spans if span[0] in steps] or spans
    time = np.concatenate([np.empty(0), *(np.arange(a, b + 1e-9, 0.05) for _, a, b in own)])
    return time[time >= max((at for at in restarts if (time >= at).any()), default=-np.inf)]
