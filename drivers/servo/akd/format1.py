"""The dialogue that a trace of format 1 holds, where it differs from today's.

Only a replay builds this. It must never meet a drive: its stop gives up at once.
"""

import math
from dataclasses import replace

from tiprig.drivers.errors import BenchFault, StopNotConfirmed
from tiprig.drivers.servo.akd.driver import AkdServo
from tiprig.drivers.servo.akd.session import AkdSession
from tiprig.drivers.servo.move import Move, Profile, Report

REST_SPEED = 2.0


class _Session(AkdSession):
    _patience = _step = 0.0


class _Move(Move):
    def _is_still(self, report: Report) -> bool:
        return abs(report.speed) < REST_SPEED


class AkdOfFormat1(AkdServo):
    _session, _judge = _Session, _Move

    def _check_set_up(self) -> None:
        """Not read."""

    def _check_travel(self) -> None:
        """Not read."""

    def _parameters(self) -> dict[str, float]:
        top = math.degrees(self.max_speed)
        then = {name: value for name, value in super()._parameters().items() if name[:2] != "CS"}
        return then | {"DRV.DEC": max(self._acceleration, 2 * top), "VL.THRESH": 1.25 * top}

    def _start(self, start: float, target: float, speed: float) -> Profile:
        self._braking = both = self._acceleration
        return replace(super()._start(start, target, speed), acceleration=both, braking=both)

    def _leave(self) -> None:
        self._drive.do("DRV.DIS")

    def _stop(self, patience: float) -> None:
        self._move, self._may_turn = None, True
        if self._try_to_stop(hard=False) and (failure := self._try_to_stop(hard=True)):
            raise StopNotConfirmed(str(failure))
        self._may_turn = False

    def _try_to_stop(self, hard: bool) -> BenchFault | None:
        try:
            self._halt(hard)
            deadline = self._link.clock.now() + 1.5
            while self._link.clock.now() < deadline:
                before, after = self._position(), self._position()
                if abs(self._drive.number("VL.FB")) < REST_SPEED and abs(after - before) < 0.05:
                    return None
        except BenchFault as error:
            return error
        return StopNotConfirmed("the rotor is still turning")
