"""Judges a motion task from what the drive reports. Angles are in degrees."""

from dataclasses import dataclass

from tiprig.drivers.errors import BenchFault

RUNNING, HOMED, INVALID_TASK, TARGET_REACHED = 1 << 0, 1 << 1, 1 << 10, 1 << 11
"""Bits of DRV.MOTIONSTAT."""
SETTLED, AT_TARGET, OVERRUN = 0.1, 1.0, 5.0
REST_SPEED = 2.0
STALL_SECONDS = 1.0
GRACE_SECONDS = 0.5
"""For the status to catch up with a new task, and for the rotor to catch up with its end."""


@dataclass(frozen=True)
class Report:
    asked: float
    answered: float
    status: int
    position: float
    speed: float


class Move:
    def __init__(self, start: float, target: float, speed: float, ramp: float, now: float) -> None:
        self._start, self._target, self._speed, self._ramp = start, target, speed, ramp
        self._judged = (now, start)
        """The time and position at which progress was last judged."""
        self._idle_since: float | None = None

    def under_way(self, report: Report) -> bool:
        """Raises `BenchFault` when the move has gone wrong."""
        low, high = sorted((self._start, self._target))
        if not low - OVERRUN <= report.position <= high + OVERRUN:
            raise BenchFault("The servo ran past its target. Check its tuning and its encoder.")
        if report.status & RUNNING:
            self._idle_since = None
            self._check_progress(report)
            return True
        return not self._has_ended(report)

    def _check_progress(self, report: Report) -> None:
        since, before = self._judged
        if report.asked - since > STALL_SECONDS + self._ramp:
            if abs(report.position - before) < 0.1 * self._speed * STALL_SECONDS:
                raise BenchFault("The servo has stalled. Check that the rotor turns freely.")
            self._judged = (report.answered, report.position)

    def _has_ended(self, report: Report) -> bool:
        short = abs(report.position - self._target)
        if report.status & TARGET_REACHED and short < SETTLED and abs(report.speed) < REST_SPEED:
            return True
        if self._idle_since is None:
            self._idle_since = report.answered
        if report.asked - self._idle_since < GRACE_SECONDS:
            return False
        if report.status & INVALID_TASK:
            raise BenchFault(
                "The servo drive found the motion task invalid. Check its limits in WorkBench."
            )
        if short > AT_TARGET:
            raise BenchFault(
                f"The servo stopped {short:.0f} deg short of its target. "
                "Check the emergency stop, and that the rotor turns freely."
            )
        return True
