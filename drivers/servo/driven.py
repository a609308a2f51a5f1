"""The safety contract of every motor: bounded moves, and stops that are seen and not assumed.

No drive here has a watchdog, so none is ever given a velocity command. Each move has a target,
which the drive reaches whatever becomes of the host. Angles inside are in degrees.
"""

import math
import threading
from abc import ABC, abstractmethod
from collections import deque
from contextlib import suppress
from typing import Annotated

from pydantic import Field

from tiprig.drivers.errors import ALARM, BenchFault, InputError, StopNotConfirmed
from tiprig.drivers.interfaces import ServoState
from tiprig.drivers.operator import Status
from tiprig.drivers.registry import Wiring
from tiprig.drivers.servo.move import Move, Profile, Report
from tiprig.drivers.settings import Number, RadiansPerSecond, Seconds, Settings, quantity
from tiprig.drivers.wire.link import Link
from tiprig.drivers.wire.retry import PAUSE

STOP_SECONDS = 17.0
"""For which a stop keeps trying. Its last attempt ends inside the teardown's 20 s."""
BRAKE_SECONDS = 0.5
"""From the top speed to rest, at the most."""
REST_TRAVEL, REST_SECONDS, REST_READINGS = 0.1, 0.2, 5
"""At rest: so many positions, over so many seconds, lie within so many degrees."""
RESTARTED = "The servo drive has lost its settings. Check its power, unwind any cable, start again."


class Refused(BenchFault):
    """The drive understood a request, and said no."""


class DrivenSettings(Settings):
    max_speed: RadiansPerSecond = Field(gt=0, description='a speed above 0, such as "360 deg/s"')
    max_turns: Number = Field(gt=0, description="the net turns allowed either way, above 0")
    acceleration: Annotated[float, quantity("angular acceleration")] = Field(
        math.radians(360), ge=math.radians(12), description='"12 deg/s^2" or more'
    )
    timeout: Seconds = Field(2.0, gt=0, le=30, description='a time up to 30 s, such as "2 s"')


class DrivenServo(ABC):
    """A subclass speaks one drive's language."""

    manual = False
    _judge = Move

    def __init__(self, settings: DrivenSettings, wiring: Wiring, link: Link) -> None:
        self.max_speed, self.max_turns = settings.max_speed, settings.max_turns
        self._acceleration = math.degrees(settings.acceleration)
        self._braking = max(self._acceleration, math.degrees(self.max_speed) / BRAKE_SECONDS)
        """Of every move too, since a drive stops a move along that move's own last ramp."""
        self._bench, self._clock, self._link = wiring.bench, wiring.clock, link
        self._lock = threading.RLock()
        self._identity: dict[str, str] = {}
        self._origin = 0.0
        self._move: Move | None = None
        self._open = self._gave_up = self._released = False
        self._may_turn = False
        """True from first contact or a move, until the rotor is seen at rest after a stop."""

    @abstractmethod
    def _connect(self) -> None: ...

    @abstractmethod
    def _disconnect(self) -> None: ...

    @abstractmethod
    def _configure(self) -> None:
        """Fill in `_identity` and `_origin`, and leave the drive disabled."""

    @abstractmethod
    def _start(self, start: float, target: float, speed: float) -> Profile: ...

    @abstractmethod
    def _report(self) -> Report:
        """Raises `BenchFault` for a drive that has a fault, or has restarted."""

    @abstractmethod
    def _position(self) -> float:
        """Whatever state the drive is in."""

    @abstractmethod
    def _halt(self, hard: bool) -> None:
        """Send the usual stop, or the drive's last resort. A dead link must fail at once."""

    @abstractmethod
    def _disable(self) -> None:
        """Take the torque away, and read that back."""

    def open(self) -> None:
        try:
            self._connect()
            self._released = False
            self._may_turn = True  # another program may have left it turning
            self.stop()
            self._released = True
            self._configure()
        except BaseException:
            self._disconnect()
            raise
        self._open = True

    def close(self) -> None:
        try:
            if self._open:
                if self._may_turn:
                    self._stop(0.0 if self._gave_up else STOP_SECONDS)
                self._leave()
        finally:
            self._open = False
            self._disconnect()

    def _leave(self) -> None:
        self._disable()

    def identity(self) -> dict[str, str]:
        return dict(self._identity)

    def _check_open(self) -> None:
        if not self._open:
            raise BenchFault("The servo is not open.")

    def move(self, angle: float, speed: float) -> float:
        if not 0 < speed <= self.max_speed * (1 + 1e-9) or not math.isfinite(angle):
            raise InputError(
                f"A move of {math.degrees(angle):g} deg at {math.degrees(speed):g} deg/s was "
                f"refused: the speed must be above 0 and at most "
                f"{math.degrees(self.max_speed):g} deg/s (servo.max_speed)."
            )
        with self._lock:
            state = self.state()
            if state.moving:
                raise InputError("The servo is still moving; wait for it, or stop it first.")
            turns = (state.angle + angle) / math.tau
            if abs(turns) > self.max_turns + 1e-5:
                raise InputError(
                    f"The move would end {turns:.1f} turns from the start, past servo.max_turns "
                    f"= {self.max_turns:g}. Raise that only if no cable can wind up."
                )
            start, self._may_turn = self._origin + math.degrees(state.angle), True
            self._released = False
            profile = self._start(start, start + math.degrees(angle), math.degrees(speed))
            self._move = self._judge(profile, self._clock.now())
        return profile.seconds

    def state(self) -> ServoState:
        self._check_open()
        with self._lock:
            asked, report, answered = self._clock.now(), self._report(), self._clock.now()
            if self._move is not None and not self._move.under_way(report, asked, answered):
                self._move = None
            moving = self._move is not None or report.running
        angle = math.radians(report.position - self._origin)
        return ServoState(angle, math.radians(report.speed), moving)

    def release(self) -> None:
        self._check_open()
        with self._lock:
            if self._may_turn:
                self.stop()
            self._disable()
            self._released = True

    def stop(self) -> None:
        if self._open or self._may_turn:
            with self._lock:
                self._stop(STOP_SECONDS)

    def _stop(self, patience: float) -> None:
        self._move, self._may_turn = None, True
        clock, hard, alarmed, failures = self._link.clock, False, False, 0
        deadline = clock.now() + patience
        while (failure := self._try_to_stop(hard)) is not None:
            if failures and clock.now() >= deadline:
                self._gave_up = True
                cause = str(failure).partition(". ")[0]
                raise StopNotConfirmed(
                    f"The motor was not seen to stop: {cause}. Keep clear of the rotor."
                )
            refused = isinstance(failure, Refused)
            # An idle drive may refuse the usual stop, and a released rotor swings for a while.
            if not (alarmed or self._released or (refused and not failures)):
                alarmed = True
                self._warn(f"{ALARM} Still trying to stop it.")
            hard ^= refused or isinstance(failure, StopNotConfirmed)
            failures += 1
            clock.sleep(PAUSE)
        self._may_turn = self._gave_up = False
        if alarmed:
            self._warn("The motor has now been seen at rest.")

    def _try_to_stop(self, hard: bool) -> BenchFault | None:
        clock, seen = self._link.clock, deque[float](maxlen=REST_READINGS)
        try:
            self._halt(hard)
            deadline = clock.now() + 3 * BRAKE_SECONDS
            while clock.now() < deadline or len(seen) < REST_READINGS:
                seen.append(self._position())
                if len(seen) == REST_READINGS and max(seen) - min(seen) < REST_TRAVEL:
                    return None
                clock.sleep(REST_SECONDS / (REST_READINGS - 1))
        except BenchFault as error:
            return error
        return StopNotConfirmed("the rotor is still turning")

    def _warn(self, text: str) -> None:
        with suppress(Exception):  # nothing that befalls the display may end a stop
            self._bench.desk.show(Status("", text, facts={"warning": True}))
