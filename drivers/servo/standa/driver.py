"""Standa 8SMC5 stepper controller. Its angle is a count of microsteps, not a measurement."""

import json
import math
import re
from typing import Any

from pydantic import Field, field_validator

from tiprig.drivers.errors import BenchFault, InputError
from tiprig.drivers.registry import Driver, Wiring
from tiprig.drivers.servo.driven import RESTARTED, DrivenServo, DrivenSettings, Refused
from tiprig.drivers.servo.move import Profile, Report
from tiprig.drivers.servo.standa import set_up
from tiprig.drivers.servo.standa.library import XimcLink
from tiprig.drivers.settings import Number
from tiprig.drivers.wire.replies import Replies
from tiprig.drivers.wire.retry import persist

FASTEST, STEEPEST = 100_000, 65_535
"""The controller's ranges, in full steps a second, and a second squared."""
REPLY_CAP = 4096


class StandaSettings(DrivenSettings):
    uri: str = Field(min_length=1, description='its port, such as "COM4", or a libximc URI')
    steps_per_turn: Number = Field(
        ge=48, description="the motor's full steps in one turn of the rotor, such as 200"
    )

    @field_validator("uri")
    @classmethod
    def _whole_uri(cls, text: str) -> str:
        if re.fullmatch(r"COM\d+", text, re.IGNORECASE):
            return f"xi-com:\\\\.\\{text.upper()}"
        if not text.startswith(("xi-", "/")):
            raise ValueError('expected a port such as "COM4" or "/dev/ttyACM0", or an xi- URI.')
        return f"xi-com:{text}" if text.startswith("/") else text

    def address(self) -> str:
        return re.sub(r"^xi-com:(\\\\\.\\|//(?=/))?", "", self.uri)


class StandaServo(DrivenServo):
    def __init__(self, settings: StandaSettings, wiring: Wiring) -> None:
        super().__init__(settings, wiring, wiring.link(XimcLink(settings.uri)))
        self._replies = Replies(self._link, "The Standa controller", settings.timeout)
        self._timeout, self._in_step = settings.timeout, False
        self._steps = settings.steps_per_turn / 360
        """Full steps in a degree."""
        self._microsteps = 1
        self._kept: dict[str, int] = {}
        """The move settings as last written. A restart loses them."""
        self._virtual = settings.uri.startswith("xi-emu:")
        if math.degrees(self.max_speed) * self._steps > FASTEST:
            raise InputError(
                f"servo.max_speed is over the controller's {FASTEST} steps/s; expected at most "
                f'"{FASTEST / self._steps:.0f} deg/s" with this servo.steps_per_turn.'
            )

    def _connect(self) -> None:
        self._link.close()
        self._link.open()
        self._replies.forget()
        self._in_step = True

    def _disconnect(self) -> None:
        self._in_step = False
        self._link.close()

    def _once(self, *request: Any) -> Any:
        if not self._in_step:
            self._connect()
        self._in_step = False
        self._replies.send(json.dumps(request).encode() + b"\n")
        reply = json.loads(self._replies.until(b"\n", REPLY_CAP))
        self._in_step = True
        if "refused" in reply:
            raise Refused(
                f"The Standa controller refused {request[0]} ({reply['refused']}). "
                "Look at it in XILab."
            )
        return reply["result"]

    def _ask(self, *request: Any) -> Any:
        return persist(lambda: self._once(*request), self._link.clock, self._timeout)

    def _set(self, group: str, **fields: int) -> dict[str, int]:
        self._ask(f"set_{group}_settings", fields)
        kept: dict[str, int] = self._ask(f"get_{group}_settings")
        for name, value in fields.items():
            if kept[name] != value:
                raise Refused(
                    f"The Standa controller was given {name} {value} but reads back "
                    f"{kept[name]}. Check its limits in XILab, or lower the bench file's."
                )
        return kept

    def _configure(self) -> None:
        self._identity = {
            "driver": "standa",
            "model": "Standa 8SMC5" + " (virtual)" * self._virtual,
            "address": self._link.name,
            "serial": str(self._ask("get_serial_number")),
            "firmware": ".".join(map(str, self._ask("get_firmware_version"))),
            "feedback": "steps",
        }
        if alarms := set_up.alarms(self._ask("get_status")["Flags"]):
            self._identity["cleared_faults"] = alarms
            self._ask("command_stop")  # which clears an alarm whose cause has gone
        self._disable()
        engine = self._ask("get_engine_settings")
        self._microsteps = 1 << engine["MicrostepMode"] - 1
        self._origin, top = self._position(), math.degrees(self.max_speed)
        spans = (self._origin, 360 * self.max_turns, top)
        set_up.refuse_left_overs(self._ask, *(span * self._steps for span in spans))
        # Play compensation overshoots each target, and without ramps a stepper loses steps.
        flags = engine["EngineFlags"] & ~(set_up.ANTIPLAY | set_up.MAX_SPEED) | set_up.RAMPS
        self._set("engine", EngineFlags=flags)
        self._set_speed(1 / self._steps)
        self._report()

    def _split(self, degrees: float) -> tuple[int, int]:
        """As full steps and microsteps, both of its sign."""
        whole, rest = divmod(round(abs(degrees) * self._steps * self._microsteps), self._microsteps)
        return (whole, rest) if degrees >= 0 else (-whole, -rest)

    def _joined(self, whole: int, rest: int) -> float:
        return (whole + rest / self._microsteps) / self._steps

    def _set_speed(self, speed: float) -> tuple[float, float, float]:
        """Returns the speed and both ramps, as the controller keeps them."""
        whole, rest = self._split(speed)
        if not whole and not rest:
            raise InputError(f"{speed:g} deg/s is under one microstep a second. Move faster.")
        up, down = (
            min(max(round(ramp * self._steps), 1), STEEPEST)
            for ramp in (self._acceleration, self._braking)
        )
        self._kept = self._set("move", Speed=whole, uSpeed=rest, Accel=up, Decel=down)
        return self._joined(whole, rest), up / self._steps, down / self._steps

    def _start(self, start: float, target: float, speed: float) -> Profile:
        if set_up.alarms(self._ask("get_status")["Flags"]):  # the guard has cut the supply
            self._ask("command_stop")
            self._report()
        kept, steps = self._set_speed(speed), self._split(target)
        self._once("command_move", *steps)  # this powers the windings
        return Profile(start, self._joined(*steps), *kept)

    def _report(self) -> Report:
        status = self._ask("get_status")
        expected = (set_up.ALARM | set_up.LOW_SUPPLY) * self._released
        if alarms := set_up.alarms(status["Flags"] & ~expected):
            raise BenchFault(
                f"The Standa controller reports a fault: {alarms}. "
                "Remove its cause, then start again."
            )
        if self._ask("get_move_settings") != self._kept:
            raise BenchFault(RESTARTED)
        return Report(
            self._joined(status["CurPosition"], status["uCurPosition"]),
            self._joined(status["CurSpeed"], status["uCurSpeed"]),
            running=bool(status["MvCmdSts"] & set_up.RUNNING),
            reached=not status["MvCmdSts"] & set_up.FAILED,
        )

    def _position(self) -> float:
        status = self._ask("get_status")
        return self._joined(status["CurPosition"], status["uCurPosition"])

    def _halt(self, hard: bool) -> None:
        command = "command_stop" if hard else "command_sstp"
        persist(lambda: self._once(command), self._link.clock, 0.0)
        self._microsteps = 1 << self._ask("get_engine_settings")["MicrostepMode"] - 1

    def _disable(self) -> None:
        self._ask("command_power_off")
        clock = self._link.clock
        deadline = clock.now() + 2.0
        # The maker's virtual controller has no windings, and says that it does not know.
        off = (set_up.POWER_OFF, *[set_up.POWER_UNKNOWN] * self._virtual)
        while (status := self._ask("get_status"))["PWRSts"] not in off or (
            status["MvCmdSts"] & set_up.RUNNING
        ):
            if clock.now() > deadline:
                raise BenchFault(
                    "The Standa controller did not disable its motor. Look at it in XILab."
                )
            clock.sleep(0.02)


DRIVER = Driver("servo", StandaSettings, StandaServo)
