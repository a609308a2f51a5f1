"""What an estimator makes of a recording. Everything is in SI unless its name says otherwise."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from tiprig.drivers.account import Item
from tiprig.drivers.recording import Floats

Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Stances:
    """Sample numbers, one entry for each stance."""

    initial: Indices
    terminal: Indices
    """The last sample of the stance."""

    def __len__(self) -> int:
        return len(self.initial)

    @property
    def middle(self) -> Indices:
        return (self.initial + self.terminal) // 2


@dataclass
class Estimate:
    """A row for each sample of the recording. NaN stands for what a method does not give."""

    method: str
    """The method that ran: `vqf` where `contact` found no contact."""
    time: Floats
    pitch: Floats
    roll: Floats
    yaw: Floats
    """Intrinsic yaw-pitch-roll of the crutch frame. Yaw is 0 at magnetic north or, without a
    magnetometer, at the start."""
    stances: Stances
    """One for each cycle, which runs from its initial contact to the next."""
    quaternion: Floats | None = None
    """(n, 4), as w, x, y, z: turns the crutch frame into x north, y west, z up."""
    position: Floats | None = None
    """(n, 3): of the sensor, from where it started."""
    contact_points: Floats | None = None
    """(m, 3): where the foot stood, in order, places of rest included."""
    contact_samples: Indices | None = None
    """The sample at which each of those points was taken."""
    strides: Floats | None = None
    """Horizontal, from each point to the next. NaN across a gap or a long time in the air, and
    where the sensors or the methods disagree."""
    path_length: float | None = None
    """Of the sensor's horizontal path over those strides."""
    load: Floats | None = None
    """The force without its spikes: in newtons, or else in its own unit above its zero."""
    gyro_bias: Floats | None = None
    """(n, 3), from `contact`."""
    anteroposterior: Floats | None = None
    lateromedial: Floats | None = None
    """The shaft's angles in and across the advance plane of the current cycle."""
    per_cycle: dict[str, Floats] = field(default_factory=dict)
    """Columns by name, each name ending in its unit, such as `stance_time_s` or `heading_deg`."""
    indicators: dict[str, float | None] = field(default_factory=dict)
    """Named in the same way. None where the recording or the options cannot give one."""
    notes: list[str] = field(default_factory=list)
    """Warnings, after a sentence for each item of `account` that is not a plain use."""
    account: list[Item] = field(default_factory=list)
    """What was used, left out, changed or assumed."""
    could_reach: dict[str, float] = field(default_factory=dict)
    """For a figure that leaves something out, the most that it could be with it."""
    simulated: bool = False
    """Whether the recording is marked as simulated."""
    filled: Mask | None = None
    """The rows that the file lacked, and the reader filled in."""

    @property
    def cycles(self) -> int:
        return len(self.stances)

    @property
    def distance(self) -> float | None:
        """From contact point to contact point. None where no stride could be measured."""
        if self.strides is None or (len(self.strides) and np.isnan(self.strides).all()):
            return None
        return float(np.nansum(self.strides))

    @property
    def figures(self) -> dict[str, float | None]:
        """The totals and the indicators."""
        return {"distance_m": self.distance, "path_length_m": self.path_length, **self.indicators}
