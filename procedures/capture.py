"""One attempt at recording something."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from tiprig.drivers.errors import BadCapture
from tiprig.drivers.recording import Recording


@dataclass
class Capture:
    streams: dict[str, Recording]
    """By role: `tip`, `daq`, `servo`, `motion`; `reference` for a second file."""
    info: dict[str, Any] = field(default_factory=dict)
    """JSON-ready facts that the analysis needs, such as a typed angle."""
    name: str = ""
    """Unique in a run, apart from repeats: lower-case letters, digits, `_` and `-`."""
    step: str = ""
    """The step whose capture time this counts for."""
    attempt: int = 1
    rejected: str = ""
    """Why this attempt was not used."""
    operator: str = ""
    taken: str = ""
    """Who made it, and when (ISO 8601). Empty in artefacts that did not record them."""

    @cached_property
    def derived(self) -> dict[Any, Any]:
        """What was already worked out from these samples, by whoever needs it again. Not stored."""
        return {}

    @property
    def seconds(self) -> float:
        return max((stream.duration for stream in self.streams.values()), default=0.0)

    def holding(self, channel: str) -> Recording:
        """The stream that delivers a channel. The DAQ wins where it is wired there too."""
        for _, stream in sorted(self.streams.items(), key=lambda item: item[0] != "daq"):
            if stream.has(channel):
                return stream
        raise BadCapture(f"Capture '{self.name}' has no '{channel}' channel.")


def usable(attempts: Iterable[Capture]) -> dict[str, Capture]:
    """Those that were not rejected, by name."""
    return {capture.name: capture for capture in attempts if not capture.rejected}
