"""Samples on one clock, in the units that their source gave."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tiprig.drivers.errors import InputError, refused_at
from tiprig.drivers.units import si_factor

Floats = NDArray[np.floating[Any]]


def runs_of(mask: NDArray[np.bool_]) -> NDArray[np.intp]:
    """(start, stop) of each run of True."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def axes(prefix: str) -> tuple[str, str, str]:
    """The three channel names of a vector, such as `acc_x`, `acc_y`, `acc_z`."""
    return (f"{prefix}_x", f"{prefix}_y", f"{prefix}_z")


@dataclass
class Recording:
    """Named channels of equal length.

    `time` is in seconds on the source's own clock, or None where the source has none. A lost
    sample is a step in `time`, and a missing value is NaN: neither is ever joined over.
    A unit is `counts`, a unit of the channel's kind, or "" where none was declared.
    `info` holds JSON-ready facts about the source; `notes` are sentences for the user.
    """

    time: Floats | None
    channels: dict[str, Floats]
    units: dict[str, str]
    info: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        if self.time is not None:
            return len(self.time)
        return len(next(iter(self.channels.values()), ()))

    def __getitem__(self, name: str) -> Floats:
        """One channel, in its own unit."""
        if name not in self.channels:
            raise InputError(
                f"{self.source} has no '{name}' channel (it has: {', '.join(self.channels)}). "
                "Name the columns with --columns or --map."
            )
        return self.channels[name]

    def has(self, *names: str) -> bool:
        return all(name in self.channels for name in names)

    @property
    def source(self) -> str:
        """What to call this recording in a message."""
        return str(self.info.get("source", "The recording"))

    @property
    def seconds(self) -> Floats:
        """`time`, for work that cannot do without it."""
        if self.time is None:
            raise InputError(f"{self.source} has no time column. Give the rate with --rate.")
        return self.time

    @property
    def rate(self) -> float | None:
        """Samples per second, gaps left out. None with no time or under two samples."""
        if self.time is None:
            return None
        steps = np.diff(self.time)
        steps = steps[steps > 0]
        if not len(steps):
            return None
        return float(1 / steps[steps < 1.6 * np.median(steps)].mean())

    @property
    def duration(self) -> float:
        return float(self.time[-1] - self.time[0]) if self.time is not None and len(self) else 0.0

    def unit(self, *names: str) -> str:
        """The declared unit that these channels share."""
        for name in names:
            self[name]
            if not self.units.get(name):
                raise InputError(
                    f"{self.source}: '{name}' has no unit. Write its header as '{name} [unit]', "
                    "or give the unit with --columns or --map."
                )
        units = {self.units[name] for name in names}
        if len(units) > 1:
            raise InputError(
                f"{self.source}: {', '.join(names)} have different units "
                f"({', '.join(sorted(units))}); give them one."
            )
        return units.pop()

    def si(self, name: str, kind: str) -> Floats:
        """One channel in SI. Counts, or a unit of another kind, are refused."""
        unit = self.unit(name)
        with refused_at(f"{self.source}, channel '{name}'"):
            factor = si_factor(unit, kind)
        return self[name] if factor == 1 else self[name] * factor

    def vector(self, prefix: str, kind: str | None = None) -> Floats:
        """Three channels as (n, 3): in SI where `kind` is given, else in their own unit."""
        return np.column_stack([self.si(n, kind) if kind else self[n] for n in axes(prefix)])

    def rows(self, which: slice | NDArray[Any]) -> "Recording":
        """The samples that a slice, mask or index array picks."""
        return replace(
            self,
            time=None if self.time is None else self.time[which],
            channels={name: values[which] for name, values in self.channels.items()},
            units=dict(self.units),
            info=dict(self.info),
            notes=list(self.notes),
        )


def join(parts: Sequence[Recording]) -> Recording:
    """Successive reads of one stream as one recording. The last read's `info` wins."""
    last = parts[-1]
    return Recording(
        np.concatenate([part.seconds for part in parts]),
        {name: np.concatenate([part[name] for part in parts]) for name in last.channels},
        dict(last.units),
        dict(last.info),
        list(dict.fromkeys(note for part in parts for note in part.notes)),
    )
