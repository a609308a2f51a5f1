"""A Standa 8SMC5 and a stepper that turns the rotor directly, as libximc shows them."""

import json
import math
from typing import Any

from tiprig.drivers.sim.emulators.emulator import Plug
from tiprig.drivers.sim.emulators.responder import Responder
from tiprig.drivers.sim.world.rotor import Rotor
from tiprig.drivers.sim.world.world import World

STEPS_PER_TURN, MICROSTEPS = 200, 256
STEP = math.tau / STEPS_PER_TURN
SUDDEN = 1000.0
"""Rad/s² of a stop that has no ramp."""


class StandaEmulator(Responder):
    """It counts the steps that it sends, so a rotor that is jammed or turned by hand goes unseen.

    The settings are those with which the maker's virtual controller starts.
    """

    def __init__(self, world: World) -> None:
        super().__init__(world)
        self.settings: dict[str, dict[str, int]] = {
            "move": {"Speed": 1000, "uSpeed": 0, "Accel": 1000, "Decel": 2000},
            "engine": {"NomSpeed": 5000, "EngineFlags": 0xF0, "MicrostepMode": 9},
            "entype": {"EngineType": 3},
            "feedback": {"FeedbackType": 5},
            "edges": {"BorderFlags": 6, "LeftBorder": -1000, "RightBorder": 1000},
            "sync_in": {"SyncInFlags": 0},
            "extio": {"EXTIOSetupFlags": 1, "EXTIOModeFlags": 0},
            "control": {"Flags": 0},
        }
        self.active, self.drive = False, self
        self._count = Rotor()
        """Where the steps sent so far would have put the rotor."""
        self._offset = STEP * int(world.rng("drive").integers(-5000, 5000))
        self._busy_until, self._mid_move, self._alarm_from = -math.inf, math.inf, math.inf
        self._runaway, self._supplied = False, True
        world.rotor.free(world.clock.now())

    def supply(self, on: bool) -> None:
        """The alarm outlasts a cut in the motor's supply, until a stop command clears it."""
        self._supplied = on
        if not on:
            self._alarm_from = self.world.clock.now()

    def _mishap(self, name: str) -> bool:
        return self.world.clock.now() >= self._mid_move and self.world.faults.once(name)

    def check_cable(self) -> None:
        if "unplugged-servo" in self.world.faults.fired or self._mishap("unplugged-servo"):
            raise ConnectionError("the cable is out")
        if self._mishap("dropped-connection"):
            raise ConnectionError("connection reset")

    def answer(self, request: str) -> None:
        method, *arguments = json.loads(request)
        verb, _, group = method.removesuffix("_settings").partition("_")
        if not method.endswith("_settings"):
            result = getattr(self, f"_{method}")(*arguments)
        else:
            result = self.settings[group] if verb == "get" else None
            self.settings[group].update(*arguments)
        self.reply(json.dumps({"result": result}).encode() + b"\n", self._mishap("late-reply"))

    def _get_serial_number(self) -> int:
        return 0

    def _get_firmware_version(self) -> list[int]:
        return [4, 7, 0]

    def _get_status(self) -> dict[str, Any]:
        now = self.world.clock.now()
        angle, speed = self._count.at(now)
        alarm = now >= self._alarm_from
        status = {"Flags": 0x10040 * alarm, "PWRSts": 3 if self.active and not alarm else 1}
        status["MvCmdSts"] = 0x41 if alarm else 0x01 | 0x80 * (now < self._busy_until)
        for name, value in (("CurPosition", angle + self._offset), ("CurSpeed", speed)):
            micro = round(value / STEP * MICROSTEPS)
            status[name] = int(micro / MICROSTEPS)
            status[f"u{name}"] = micro - status[name] * MICROSTEPS
        return status

    def _command_move(self, steps: int, microsteps: int) -> None:
        now, rotor, move = self.world.clock.now(), self.world.rotor, self.settings["move"]
        speed = STEP * (move["Speed"] + move["uSpeed"] / MICROSTEPS)
        profile = speed, STEP * move["Accel"], STEP * move["Decel"]
        target = STEP * (steps + microsteps / MICROSTEPS) - self._offset
        travel, self.active = target - self._count.at(now)[0], True
        self._busy_until = self._count.move(now, target, *profile)
        rotor.hold(now)
        rotor.move(now, rotor.at(now)[0] + travel, *profile)
        self._mid_move = now + min(0.4 * (self._busy_until - now), 5.0)
        faults = self.world.faults
        if faults.active("drive-fault"):
            self._run(self._mid_move, 0.0, 20.0)
            self._alarm_from = self._mid_move
        elif faults.active("stall"):
            rotor.run(self._mid_move, 0.0, 100.0)
        elif faults.active("no-stop"):
            self._run(now, math.copysign(speed, travel), profile[1])
            self._busy_until, self._runaway = math.inf, True

    def _run(self, time: float, speed: float, acceleration: float) -> None:
        if not self._runaway:
            self._busy_until = self._count.run(time, speed, acceleration)
            self.world.rotor.run(time, speed, acceleration)

    def _command_sstp(self) -> None:
        if self.active:
            self._run(self.world.clock.now(), 0.0, STEP * self.settings["move"]["Decel"])

    def _command_stop(self) -> None:
        if self._supplied and "drive-fault" not in self.world.faults.fired:
            self._alarm_from = math.inf
        if self.active:
            self._run(self.world.clock.now(), 0.0, SUDDEN)

    def _command_power_off(self) -> None:
        """During a move, the controller powers the motor again to finish it."""
        if self.active and (now := self.world.clock.now()) >= self._busy_until:
            self.active = False
            self.world.rotor.free(now)


def _keys(world: World, address: str) -> str:
    return (
        f'uri = "xi-com:{address}"\nsteps_per_turn = {STEPS_PER_TURN}\n'
        'max_speed = "400 deg/s"\nmax_turns = 15\n'
    )


PLUG = Plug("servo", _keys, StandaEmulator, "memory")
