"""The true state of the crutch over time, as every simulated sensor sees it."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from tiprig.drivers.recording import Floats


@dataclass
class Kinematics:
    """One row for each time asked for. The global frame is x north, y west, z up."""

    rotation: Floats
    """(n, 3, 3): turns the crutch frame into the global one."""
    rate: Floats
    """(n, 3): angular rate in the crutch frame."""
    specific_force: Floats
    """(n, 3): what an ideal accelerometer at the sensor reads, in the crutch frame."""
    foot: Floats
    """(n, 3): global position of the end of the shaft."""
    load: Floats
    """(n,): force along the shaft."""
    contact: NDArray[np.bool_]
    """(n,): whether the foot is on the ground."""
    disturbance: Floats | None = None
    """(n, 3): magnetic field added to the earth's, in the global frame, in tesla."""
    stuck: Floats | None = None
    """(n,): force that a sticking slider keeps on the load cell, on top of `load`."""


class Motion(Protocol):
    @property
    def duration(self) -> float: ...

    def sample(self, time: Floats) -> Kinematics:
        """The state at seconds from the start. Past `duration`, the crutch is at rest."""
