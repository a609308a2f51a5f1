"""Kollmorgen AKD servo drive (first generation), ASCII over TCP.

The drive has no watchdog, so this driver never gives it a velocity command. Each move is a
motion task with a target, which the drive finishes whatever becomes of the host.
"""

import math
import threading
from contextlib import suppress
from typing import Annotated

from pydantic import Field

from tiprig.drivers.errors import BenchFault, InputError, StopNotConfirmed
from tiprig.drivers.interfaces import ServoState
from tiprig.drivers.registry import Driver, Wiring
from tiprig.drivers.servo.akd.move import HOMED, REST_SPEED, RUNNING, Move, Report
from tiprig.drivers.servo.akd.session import AkdSession, Refused
from tiprig.drivers.settings import Number, RadiansPerSecond, Seconds, Settings, Whole, quantity
from tiprig.drivers.wire.link import TcpLink

REST_TRAVEL, REST_SECONDS = 0.05, 0.1
"""Angles here are in the drive's unit, which `open` sets to the degree."""
RESTARTED = "The servo drive has lost its settings. Check its power, unwind any cable, start again."
UNITS = {"UNIT.PROTARY": 2, "UNIT.VROTARY": 2, "UNIT.ACCROTARY": 2}
WHY_DISABLED = {
    1: "it has a fault",
    2: "its hardware enable input is low",
    3: "its in-rush relay is open",
    4: "it is still starting",
    5: "its stop input is active",
}


class AkdSettings(Settings):
    host: str = Field(min_length=1, description="the drive's IP address or host name")
    port: Whole = Field(23, ge=1, le=65535, description="a TCP port, from 1 to 65535")
    max_speed: RadiansPerSecond = Field(gt=0, description='a speed above 0, such as "360 deg/s"')
    max_turns: Number = Field(gt=0, description="the net turns allowed either way, above 0")
    acceleration: Annotated[float, quantity("angular acceleration")] = Field(
        math.radians(360), ge=math.radians(12), description='"12 deg/s^2" or more'
    )
    timeout: Seconds = Field(2.0, gt=0, le=30, description='a time up to 30 s, such as "2 s"')

    def address(self) -> str:
        return f"{self.host}:{self.port}"


class AkdServo:
    manual = False

    def __init__(self, settings: AkdSettings, wiring: Wiring) -> None:
        self.max_speed, self.max_turns = settings.max_speed, settings.max_turns
        self._acceleration = math.degrees(settings.acceleration)
        self._clock = wiring.clock
        self._link = wiring.link(TcpLink(settings.host, settings.port))
        self._drive = AkdSession(self._link, settings.timeout)
        self._lock = threading.RLock()
        self._identity: dict[str, str] = {}
        self._origin, self._homed = 0.0, 0
        self._move: Move | None = None
        self._open = False
        self._may_turn = False
        """True from first contact or a move, until the rotor is seen at rest after a stop."""

    def open(self) -> None:
        try:
            self._drive.connect()
            self._may_turn = True  # another program may have left it turning
            self.stop()
            self._identity = self._read_identity()
            self._configure()
        except BaseException:
            self._drive.close()
            raise
        self._open = True

    def _read_identity(self) -> dict[str, str]:
        found = {"driver": "akd", "model": "Kollmorgen AKD", "address": self._link.name}
        found["name"] = " ".join(self._drive.text("DRV.NAME"))
        for line in self._drive.text("DRV.VER"):
            label, _, value = line.partition(":")
            if label.strip().lower() == "firmware version":
                found["firmware"] = value.strip()
        if faults := self._faults():
            found["cleared_faults"] = faults
        return found

    def _configure(self) -> None:
        drive, top = self._drive, math.degrees(self.max_speed)
        self._disable()
        drive.do("DRV.CLRFAULTS")
        self._check_faults()
        for name, value in {
            "DRV.CMDSOURCE": 0,
            "DRV.OPMODE": 2,
            "DRV.DISMODE": 2,
            "DRV.ACC": self._acceleration,
            "DRV.DEC": max(self._acceleration, 2 * top),  # inside the drive's 1 s to disable
            "VL.LIMITP": 1.05 * top,  # room for the position loop
            "VL.LIMITN": -1.05 * top,
            "VL.THRESH": 1.25 * top,
        }.items():
            drive.set(name, value)
        if not int(drive.number("DRV.MOTIONSTAT")) & HOMED:
            drive.do("HOME.SET")  # names the present position; nothing moves
        self._origin = drive.number("PL.FB")
        self._homed = int(drive.number("DRV.MOTIONSTAT")) & HOMED

    def _disable(self) -> None:
        self._drive.do("DRV.DIS")
        if not self._becomes(active=False):
            raise BenchFault("The servo drive did not disable. Look at it in WorkBench.")

    def release(self) -> None:
        if not self._open:
            raise BenchFault("The servo is not open.")
        with self._lock:
            if self._may_turn:
                self.stop()
            self._disable()

    def close(self) -> None:
        try:
            if self._open:
                if self._may_turn:
                    self.stop()
                self._drive.do("DRV.DIS")
        finally:
            self._open = False
            self._drive.close()

    def identity(self) -> dict[str, str]:
        return dict(self._identity)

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
            start = self._origin + math.degrees(state.angle)
            self._start(start, start + math.degrees(angle), math.degrees(speed))
        travel, top = abs(math.degrees(angle)), math.degrees(speed)
        top = min(top, math.sqrt(travel * self._acceleration))
        return travel / top + top / self._acceleration if travel else 0.0

    def _start(self, start: float, target: float, speed: float) -> None:
        drive = self._drive
        for name, value in {
            "MT.NUM": 0,
            "MT.P": target,
            "MT.V": speed,
            "MT.ACC": self._acceleration,
            "MT.DEC": self._acceleration,
            "MT.CNTL": 0,  # an absolute target, and no task after it
        }.items():
            drive.set(name, value)
        drive.do("MT.SET")
        self._may_turn = True
        self._enable()
        drive.do("MT.MOVE 0", tries=1)
        self._move = Move(start, target, speed, speed / self._acceleration, self._clock.now())

    def _enable(self) -> None:
        drive = self._drive
        if drive.number("DRV.ACTIVE") == 1:
            return
        if any(drive.number(name) != code for name, code in (UNITS | {"DRV.OPMODE": 2}).items()):
            raise BenchFault(RESTARTED)
        drive.do("DRV.EN")  # this clears faults, so `state` has looked for them first
        if not self._becomes(active=True):
            raise BenchFault(f"The servo drive did not enable: {self._why_disabled()}")

    def _becomes(self, active: bool) -> bool:
        clock = self._link.clock
        deadline = clock.now() + 2.0
        while (self._drive.number("DRV.ACTIVE") == 1) != active:
            if clock.now() > deadline:
                return False
            clock.sleep(0.02)
        return True

    def _why_disabled(self) -> str:
        sources = int(self._drive.number("DRV.DISSOURCES"))
        reasons = [text for bit, text in WHY_DISABLED.items() if sources >> bit & 1]
        if self._drive.number("STO.STATE") == 0:
            reasons.append("safe torque off is engaged")
        return f"{', '.join(reasons) or 'it gives no reason'}. Check the emergency stop."

    def _faults(self) -> str:
        lines = self._drive.text("DRV.FAULTS")
        return "" if "no faults" in " ".join(lines).lower() else " ".join(lines) or "(no text)"

    def _check_faults(self) -> None:
        if faults := self._faults():
            raise BenchFault(
                f"The servo drive reports a fault: {faults.rstrip('.')}. "
                "Remove its cause, then start again."
            )

    def state(self) -> ServoState:
        if not self._open:
            raise BenchFault("The servo is not open.")
        with self._lock:
            asked = self._clock.now()
            status = int(self._drive.number("DRV.MOTIONSTAT"))
            position, speed = self._drive.number("PL.FB"), self._drive.number("VL.FB")
            self._check_faults()
            if self._homed & ~status:  # after a restart, its position means nothing to us
                raise BenchFault(RESTARTED)
            report = Report(asked, self._clock.now(), status, position, speed)
            if self._move is not None and not self._move.under_way(report):
                self._move = None
            moving = self._move is not None or bool(status & RUNNING)
        return ServoState(math.radians(position - self._origin), math.radians(speed), moving)

    def stop(self) -> None:
        if not (self._open or self._may_turn):
            return
        with self._lock:
            self._move, self._may_turn = None, True
            cause = ""
            for command in ("DRV.STOP", "DRV.DIS"):
                try:
                    if self._comes_to_rest(command):
                        self._may_turn = False
                        return
                    cause = "the rotor is still turning"
                except BenchFault as error:
                    cause = str(error).partition(". ")[0]
            raise StopNotConfirmed(
                f"The motor was not seen to stop: {cause}. Keep clear of the rotor."
            )

    def _comes_to_rest(self, command: str) -> bool:
        drive, clock = self._drive, self._link.clock
        drive.do(command)
        with suppress(Refused):
            drive.do("VL.CMDU 0")
        for name, code in UNITS.items():
            drive.set(name, code)
        deadline = clock.now() + 1.5
        while clock.now() < deadline:
            before = drive.number("PL.FB")
            clock.sleep(REST_SECONDS)
            travel, speed = drive.number("PL.FB") - before, drive.number("VL.FB")
            if abs(travel) < REST_TRAVEL and abs(speed) < REST_SPEED:
                return True
        return False


DRIVER = Driver("servo", AkdSettings, AkdServo)
