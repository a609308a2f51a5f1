"""What a user may adjust in the published methods."""

import math
from dataclasses import dataclass

from tiprig.drivers.errors import InputError

TUNED_AT = 50.0
"""The sample rate, in Hz, for which each μ is given."""


@dataclass(frozen=True)
class Tuning:
    """The defaults are those of Sesar Gil's thesis, 4.3.3."""

    mu_stance: float = 0.06
    """μ_a in the middle of a stance."""
    mu_swing: float = 0.0001
    """μ_a in the rest of the cycle."""
    mu_mag: float = 0.001
    """μ_m."""
    share: float = 0.6
    """λ: how much of a stance, less 0.1 s at each end, counts as its middle."""
    high_pass: bool = False
    """Whether the pendulum model filters the acceleration at 0.2 Hz."""
    force_threshold: float | None = None
    """The force above which the crutch is loaded, in newtons or, for a channel that is not a
    force, in that channel's unit. None finds it from the recording."""

    def __post_init__(self) -> None:
        for name in ("mu_stance", "mu_swing", "mu_mag", "share"):
            if not 0 <= getattr(self, name) <= 1:
                raise InputError(f"{name} is {getattr(self, name)}; give a value from 0 to 1.")
        if self.force_threshold is not None and not math.isfinite(self.force_threshold):
            raise InputError("The force threshold is not a number.")


PUBLISHED = Tuning()
