"""Kollmorgen AKD servo drive (first generation), ASCII over TCP. Each move is a motion task."""

import math
from contextlib import suppress

from pydantic import Field

from tiprig.drivers.errors import BenchFault
from tiprig.drivers.registry import Driver, Wiring
from tiprig.drivers.servo.akd import left_over
from tiprig.drivers.servo.akd.session import AkdSession
from tiprig.drivers.servo.driven import RESTARTED, DrivenServo, DrivenSettings, Refused
from tiprig.drivers.servo.move import Profile, Report
from tiprig.drivers.settings import Whole
from tiprig.drivers.wire.link import TcpLink

RUNNING, HOMED, INVALID_TASK, TARGET_REACHED = 1 << 0, 1 << 1, 1 << 10, 1 << 11
"""Bits of DRV.MOTIONSTAT."""
UNITS = {"UNIT.PROTARY": 2, "UNIT.VROTARY": 2, "UNIT.ACCROTARY": 2}
"""Degrees, in each of the three."""
SPEED_NOISE = 24.0
"""Deg/s RMS: the most that the maker gives for its usual feedback device, the SFD."""
WHY_DISABLED = {
    1: "it has a fault",
    2: "its hardware enable input is low",
    3: "its in-rush relay is open",
    4: "it is still starting",
    5: "its stop input is active",
}


class AkdSettings(DrivenSettings):
    host: str = Field(min_length=1, description="the drive's IP address or host name")
    port: Whole = Field(23, ge=1, le=65535, description="a TCP port, from 1 to 65535")

    def address(self) -> str:
        return f"{self.host}:{self.port}"


class AkdServo(DrivenServo):
    _session = AkdSession

    def __init__(self, settings: AkdSettings, wiring: Wiring) -> None:
        super().__init__(settings, wiring, wiring.link(TcpLink(settings.host, settings.port)))
        self._drive = self._session(self._link, settings.timeout)
        self._homed = 0

    def _connect(self) -> None:
        self._drive.connect()

    def _disconnect(self) -> None:
        self._drive.close()

    def _configure(self) -> None:
        drive = self._drive
        self._identity = self._read_identity()
        self._disable()
        self._check_set_up()
        drive.do("DRV.CLRFAULTS")
        self._check_faults()
        for name, value in self._parameters().items():
            drive.set(name, value)
        if not int(drive.number("DRV.MOTIONSTAT")) & HOMED:
            drive.do("HOME.SET")  # names the present position; nothing moves
        self._origin = drive.number("PL.FB")
        self._homed = int(drive.number("DRV.MOTIONSTAT")) & HOMED
        self._check_travel()

    def _check_set_up(self) -> None:
        if unknown := left_over.refuse_unasked_motion(self._drive):
            self._identity["could_not_read"] = ", ".join(unknown)

    def _check_travel(self) -> None:
        left_over.refuse_limits_within(self._drive, self._origin, 360 * self.max_turns)

    def _parameters(self) -> dict[str, float]:
        top = math.degrees(self.max_speed)
        limit = 1.05 * top  # room for the position loop
        return {
            "DRV.CMDSOURCE": 0,
            "DRV.OPMODE": 2,
            "DRV.DISMODE": 2,  # a disable brakes first, with the three CS values
            "DRV.ACC": self._acceleration,
            "DRV.DEC": self._braking,
            "CS.DEC": self._braking,
            "CS.VTHRESH": 1.25 * SPEED_NOISE,  # below it the rotor coasts; the default is 720
            "CS.TO": 6,
            "VL.LIMITP": limit,
            "VL.LIMITN": -limit,
            "VL.THRESH": max(1.25 * top, limit + 7 * SPEED_NOISE),  # noise must not trip it
        }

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

    def _start(self, start: float, target: float, speed: float) -> Profile:
        drive = self._drive
        task = {"MT.NUM": 0, "MT.P": target, "MT.V": speed}
        task |= {"MT.ACC": self._acceleration, "MT.DEC": self._braking}
        task["MT.CNTL"] = 0  # an absolute target, and no task after it
        kept = {name: drive.set(name, value) for name, value in task.items()}
        drive.do("MT.SET")
        self._enable()
        drive.do("MT.MOVE 0", tries=1)
        return Profile(start, target, speed, kept["MT.ACC"], kept["MT.DEC"])

    def _enable(self) -> None:
        drive = self._drive
        if drive.number("DRV.ACTIVE") == 1:
            return
        if any(drive.number(name) != code for name, code in (UNITS | {"DRV.OPMODE": 2}).items()):
            raise BenchFault(RESTARTED)
        drive.do("DRV.EN")  # this clears faults, so `state` has looked for them first
        if not self._becomes(active=True):
            raise BenchFault(f"The servo drive did not enable: {self._why_disabled()}")

    def _disable(self) -> None:
        self._drive.do("DRV.DIS")
        if not self._becomes(active=False):
            raise BenchFault("The servo drive did not disable. Look at it in WorkBench.")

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
        reason = ", ".join(reasons) or "it gives no reason"
        return f"{reason}. Check the emergency stop and the guard."

    def _faults(self) -> str:
        lines = self._drive.text("DRV.FAULTS")
        return "" if "no faults" in " ".join(lines).lower() else " ".join(lines) or "(no text)"

    def _check_faults(self) -> None:
        if faults := self._faults():
            raise BenchFault(
                f"The servo drive reports a fault: {faults.rstrip('.')}. "
                "Remove its cause, then start again."
            )

    def _report(self) -> Report:
        status = int(self._drive.number("DRV.MOTIONSTAT"))
        position, speed = self._position(), self._drive.number("VL.FB")
        self._check_faults()
        if self._homed & ~status:  # after a restart, its position means nothing to us
            raise BenchFault(RESTARTED)
        bits = (bool(status & bit) for bit in (RUNNING, TARGET_REACHED, INVALID_TASK))
        return Report(position, speed, *bits)

    def _position(self) -> float:
        return self._drive.number("PL.FB")

    def _halt(self, hard: bool) -> None:
        self._drive.do("DRV.DIS" if hard else "DRV.STOP", tries=2)
        with suppress(Refused):
            self._drive.do("VL.CMDU 0")
        for name, code in UNITS.items():
            self._drive.set(name, code)


DRIVER = Driver("servo", AkdSettings, AkdServo)
