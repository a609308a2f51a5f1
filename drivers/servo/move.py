"""Judges a move from the positions that its drive reports. Angles are in degrees.

Speed is never judged: a drive's own figure can be noisier than a slow move is fast.
"""

import math
from dataclasses import dataclass

from tiprig.drivers.errors import BenchFault

EXACT, SETTLED, AT_TARGET, OVERRUN = 0.005, 0.1, 1.0, 5.0
STALL_SECONDS = 1.0
GRACE_SECONDS = 0.5
"""For the status to catch up with a new move, and for the rotor to catch up with its end."""


@dataclass(frozen=True)
class Report:
    position: float
    speed: float
    running: bool
    reached: bool
    """The drive holds that its last move ended well."""
    invalid: bool = False


@dataclass(frozen=True)
class Profile:
    """A move as the drive has stored it, which is not quite as it was asked for."""

    start: float
    target: float
    speed: float
    acceleration: float
    braking: float

    @property
    def seconds(self) -> float:
        travel, ramps = abs(self.target - self.start), 1 / self.acceleration + 1 / self.braking
        top = min(self.speed, math.sqrt(2 * travel / ramps))
        return travel / top + top * ramps / 2 if travel else 0.0


class Move:
    def __init__(self, profile: Profile, now: float) -> None:
        self._profile = profile
        self._judged = (now, profile.start)
        """The time and position at which progress was last judged."""
        self._before = math.inf
        self._idle_since: float | None = None

    def under_way(self, report: Report, asked: float, answered: float) -> bool:
        """Raises `BenchFault` when the move has gone wrong."""
        low, high = sorted((self._profile.start, self._profile.target))
        if not low - OVERRUN <= report.position <= high + OVERRUN:
            raise BenchFault("The servo ran past its target. Check its tuning and its encoder.")
        if report.running:
            self._idle_since = None
            self._check_progress(report, asked, answered)
        ended = not report.running and self._has_ended(report, asked, answered)
        self._before = report.position
        return not ended

    def _check_progress(self, report: Report, asked: float, answered: float) -> None:
        (since, before), speed = self._judged, self._profile.speed
        if asked - since > STALL_SECONDS + speed / self._profile.acceleration:
            if abs(report.position - before) < 0.1 * speed * STALL_SECONDS:
                raise BenchFault("The servo has stalled. Check that the rotor turns freely.")
            self._judged = (answered, report.position)

    def _is_still(self, report: Report) -> bool:
        exact = abs(report.position - self._profile.target) < EXACT
        return exact or abs(report.position - self._before) < SETTLED / 2

    def _has_ended(self, report: Report, asked: float, answered: float) -> bool:
        short = abs(report.position - self._profile.target)
        if report.reached and short < SETTLED and self._is_still(report):
            return True
        if self._idle_since is None:
            self._idle_since = answered
        if asked - self._idle_since < GRACE_SECONDS:
            return False
        if report.invalid:
            raise BenchFault(
                "The servo drive found the motion task invalid. Check its limits in WorkBench."
            )
        if short > AT_TARGET:
            raise BenchFault(
                f"The servo stopped {short:.0f} deg short of its target. "
                "Check the emergency stop, any limit switch, and that the rotor turns freely."
            )
        return True
