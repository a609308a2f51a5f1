"""The true motion of a crutch, whatever measured it."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from tiprig.drivers.account import Item
from tiprig.drivers.recording import Floats
from tiprig.procedures.validation.truth import rotations
from tiprig.procedures.validation.truth.signals import averaged, known, resample

ANGLES = ("yaw", "pitch", "roll")
MOVING = np.radians(10.0)


@dataclass(frozen=True)
class Track:
    time: Floats
    """Strictly rising."""
    rotation: Floats
    """(n, 3, 3): crutch frame to global frame. NaN in a gap."""
    foot: Floats | None = None
    """(n, 3): the end of the shaft."""
    measured: tuple[str, ...] = ANGLES
    """The angles that the source gave. `rotation` holds zero for the others."""
    kind: str = "orientation"
    """`orientation`, `markers`, `angles` or `encoder`."""
    gaps: dict[str, int] = field(default_factory=dict)
    """Frames of the source that are left out, by cause."""
    notes: tuple[str, ...] = ()
    account: tuple[Item, ...] = ()
    """That of its source."""

    @property
    def complete(self) -> bool:
        return len(self.measured) == len(ANGLES)

    @cached_property
    def valid(self) -> NDArray[np.bool_]:
        return known(self.rotation)

    @cached_property
    def angles(self) -> dict[str, Floats]:
        every = rotations.to_angles(self.rotation)
        return {name: every[name] for name in self.measured}

    @cached_property
    def rate(self) -> Floats:
        """(n, 3): angular rate in the crutch frame."""
        return rotations.body_rate(self.time, self.rotation)

    @cached_property
    def moving(self) -> NDArray[np.bool_]:
        """From the first movement to the last: the rests on either side flatter any method."""
        moving = np.linalg.norm(self.rate, axis=1) > MOVING
        moving &= ~(np.linalg.norm(averaged(self.time, self.rate), axis=1) <= MOVING / 2)
        if not moving.any():
            return np.ones(len(moving), bool)
        return np.maximum.accumulate(moving) & np.maximum.accumulate(moving[::-1])[::-1]

    @property
    def up(self) -> Floats:
        """(n, 3): the vertical, in the crutch frame."""
        return self.rotation[:, 2, :]

    def at(self, time: Floats) -> "Track":
        """At other times of the same clock. Nothing is made up inside a gap."""
        mixed = resample(self.time, self.rotation, time)
        return replace(
            self,
            time=time,
            rotation=rotations.frame(mixed[:, :, 2], mixed[:, :, 0]),
            foot=None if self.foot is None else resample(self.time, self.foot, time),
        )
