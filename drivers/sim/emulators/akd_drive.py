"""What an AKD drive does with the rotor, apart from how it is spoken to. Values are SI."""

import math

from tiprig.drivers.sim.world.world import World

RPM = math.tau / 60
RAMPS = ("DRV.ACC", "DRV.DEC", "MT.ACC", "MT.DEC", "CS.DEC")
RAMP_STEP = math.tau * 16_000**2 / 2**32
"""21.46 deg/s², inferred from the values that the guide prints."""


class Rejected(Exception):
    """The drive answers with an error, of this number and text."""


class Drive:
    def __init__(self, world: World) -> None:
        self._world, self._rotor = world, world.rotor
        self.values = dict.fromkeys(RAMPS, 3000 * RPM)
        self.values |= {"CS.VTHRESH": 120 * RPM, "CS.TO": 6, "HOME.AUTOMOVE": 0, "PL.MODPEN": 0}
        self.values |= dict.fromkeys(("SWLS.EN", "SWLS.LIMIT0", "SWLS.LIMIT1"), 0)
        self.values |= {f"DIN{number}.MODE": 0 for number in range(1, 8)}
        self.values |= {"VL.LIMITP": 3000 * RPM, "VL.LIMITN": -3000 * RPM, "VL.THRESH": 3600 * RPM}
        self.values |= dict.fromkeys(("DRV.OPMODE", "DRV.CMDSOURCE", "DRV.DISMODE", "VL.CMDU"), 0)
        self.values |= dict.fromkeys(("MT.NUM", "MT.P", "MT.V", "MT.CNTL"), 0)
        self.values |= {"UNIT.VROTARY": 0, "UNIT.ACCROTARY": 0, "STO.STATE": 1}
        self.values["UNIT.PROTARY"] = 4 if world.variant("akd-16-bit-position") else 0
        self._offset = float(world.rng("drive").uniform(-50, 50))
        self._noise = world.rng("tachometer")
        self._speed_noise = 4 * RPM if world.variant("akd-noisy-speed") else 0.002
        self._ramp_step = RAMP_STEP / (16 if world.variant("akd-fine-steps") else 1)
        self._task_braking = 0.0
        self._enabled = self._homed = self._reached = self._runaway = False
        self._tasks: dict[float, dict[str, float]] = {}
        self._slow = world.variant("akd-slow-status")
        self._busy_from = self._busy_until = self._disabling_until = -math.inf
        self._trip: tuple[float, str] | None = None
        self.mid_move = math.inf
        """A time inside the last move, at which a fault of the wire may strike."""
        self._rotor.free(self._now)

    @property
    def _now(self) -> float:
        return self._world.clock.now()

    @property
    def fault(self) -> str:
        return self._trip[1] if self._trip and self._trip[0] <= self._now else ""

    @property
    def active(self) -> bool:
        return self._enabled and not self.fault and self.values["STO.STATE"] == 1

    @property
    def _looks_active(self) -> bool:
        return self.active or self._now < self._disabling_until

    def reading(self, name: str) -> float | None:
        """A read-only value."""
        if name == "PL.FB":
            position = self._rotor.at(self._now)[0] + self._offset
            return position % math.tau if self.values.get("PL.MODPEN") else position
        if name == "VL.FB":
            return self._rotor.at(self._now)[1] + self._noise.normal(0, self._speed_noise)
        if name == "DRV.MOTIONSTAT":
            early = 0.1 * self._slow
            running = self.active and self._busy_from <= self._now < self._busy_until - early
            return running | self._homed * 0b110 | (self._reached and not running) << 11
        if name == "DRV.DISSOURCES":
            return (not self._enabled) | bool(self.fault) << 1
        return int(self._looks_active) if name == "DRV.ACTIVE" else None

    def write(self, name: str, value: float) -> None:
        if name in RAMPS:
            if value < 1.86 * RPM:
                raise Rejected(12, "Argument out of range")
            value = round(value / self._ramp_step) * self._ramp_step
        if name == "DRV.OPMODE" and self._looks_active:
            raise Rejected(21, "The drive is enabled")
        self.values[name] = value
        if name == "VL.CMDU":
            self._follow_velocity()

    def _follow_velocity(self) -> None:
        values = self.values
        if self.active and (values["DRV.OPMODE"], values["DRV.CMDSOURCE"]) == (1, 0):
            speed = min(max(values["VL.CMDU"], values["VL.LIMITN"]), values["VL.LIMITP"])
            self._rotor.run(self._now, speed, values["DRV.ACC"])

    def enable(self) -> None:
        if not self._enabled or self.fault:
            self.clear_faults()
            self._rotor.hold(self._now)
            if self.values.get("HOME.AUTOMOVE"):
                self._rotor.run(self._now, 60 * RPM, self.values["DRV.ACC"])  # seeks a switch
        self._enabled = True
        self._follow_velocity()

    def clear_faults(self) -> None:
        if self.fault and not self.fault.startswith("502"):  # the supply is still low
            self._trip, self._enabled = None, False

    def disable(self) -> None:
        """Brakes until the speed has been under CS.VTHRESH for CS.TO, and then lets it coast."""
        if self.active and not self._runaway:
            values, speed = self.values, float(self._rotor.planned(self._now)[1])
            left = min(abs(speed), values["CS.VTHRESH"]) - values["CS.DEC"] * values["CS.TO"] / 1000
            left = max(left, 0.0) if values["DRV.DISMODE"] else abs(speed)
            let_go = self._rotor.run(self._now, math.copysign(left, speed), values["CS.DEC"])
            self._rotor.free(let_go)
            self._busy_until, self._reached = min(self._busy_until, let_go), False
            self._disabling_until = let_go + 0.05 * self._slow
        elif self._enabled and not self._runaway:  # a fault has taken the torque already
            self._rotor.free(self._now)
        self._enabled = False

    def stop(self) -> None:
        if self._world.variant("akd-stop-clears-command"):
            self.values["VL.CMDU"] = 0
        if self.active:
            in_task = self._now < self._busy_until
            self._brake(self._task_braking if in_task else self.values["DRV.DEC"])

    def _brake(self, deceleration: float) -> None:
        if not self._runaway:
            self._busy_until = min(self._busy_until, self._rotor.run(self._now, 0.0, deceleration))
            self._reached = False

    def home(self) -> None:
        self._offset, self._homed = -self._rotor.at(self._now)[0], True

    def store_task(self) -> None:
        self._tasks[self.values["MT.NUM"]] = dict(self.values)

    def start_task(self, number: float) -> None:
        task = self._tasks.get(number)
        if not self.active or (self.values["DRV.OPMODE"], self.values["DRV.CMDSOURCE"]) != (2, 0):
            raise Rejected(22, "The drive is not enabled in position mode")
        if not self._homed and self._world.variant("akd-needs-home"):
            raise Rejected(23, "The axis is not homed")
        if task is None or task["MT.V"] <= 0:
            raise Rejected(24, "Invalid motion task")
        now, here = self._now, self._rotor.at(self._now)[0]
        target = task["MT.P"] + (here if int(task["MT.CNTL"]) & 0xF else -self._offset)
        if int(self.values.get("SWLS.EN", 0)) & 1:
            target = max(target, self.values["SWLS.LIMIT0"] - self._offset)
        if int(self.values.get("SWLS.EN", 0)) & 2:
            target = min(target, self.values["SWLS.LIMIT1"] - self._offset)
        self._task_braking = task["MT.DEC"]
        speed = min(task["MT.V"], self.values["VL.LIMITP"], -self.values["VL.LIMITN"])
        self._busy_until = self._rotor.move(now, target, speed, task["MT.ACC"], task["MT.DEC"])
        self._busy_from, self._reached = now + 0.02 * self._slow, True
        self.mid_move = now + min(0.4 * (self._busy_until - now), 5.0)
        self._break_down(math.copysign(speed, target - here))

    def _break_down(self, speed: float) -> None:
        faults = self._world.faults
        if faults.active("drive-fault"):
            self._rotor.run(self.mid_move, 0.0, 20.0)  # the motor's own brake
            self._trip, self._reached = (self.mid_move, "502: Bus under voltage."), False
        elif faults.active("stall"):
            self._rotor.run(self.mid_move, 0.0, 100.0)
            self._busy_until, self._reached = math.inf, False
            if self._world.variant("akd-following-error"):
                self._trip = (self.mid_move + 0.3, "439: Following error (user).")
        elif abs(speed) + 5 * self._speed_noise > self.values["VL.THRESH"]:
            self._rotor.run(self.mid_move, 0.0, 20.0)  # at 16 kHz, a minute holds such a peak
            self._trip, self._reached = (self.mid_move, "302: Over speed."), False
        elif faults.active("no-stop"):
            self._rotor.run(self._now, speed, self.values["DRV.ACC"])
            self._busy_until, self._runaway = math.inf, True
