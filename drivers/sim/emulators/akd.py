"""A Kollmorgen AKD, as its ASCII dialogue."""

import math
import re

from tiprig.drivers.sim.emulators.akd_drive import RAMPS, RPM, Drive, Rejected
from tiprig.drivers.sim.emulators.emulator import Plug
from tiprig.drivers.sim.emulators.responder import Responder
from tiprig.drivers.sim.world.world import World

VARIANTS = {
    "akd-echo": "Each request is echoed",
    "akd-banner": "Telnet options, a banner and a prompt greet a new connection",
    "akd-bare-prompt": "A write is answered by the prompt with no line end before it",
    "akd-other-unit-text": "Units are spelled otherwise, with Latin-1 bytes",
    "akd-terse-errors": "An error has no number",
    "akd-16-bit-position": "Position starts in 65536 counts a turn, not 2^32",
    "akd-needs-home": "A motion task is refused until the axis is homed",
    "akd-stop-clears-command": "DRV.STOP also sets VL.CMDU to 0",
    "akd-following-error": "A jam trips fault 439, and does not go unreported",
    "akd-slow-status": "A task shows as running late and as done early; a disable takes time",
    "akd-one-client": "A second connection is refused, and does not replace the first",
    "akd-fine-steps": "Accelerations are stored in steps of 1.341 deg/s², not 21.46",
    "akd-noisy-speed": "The measured speed has the maker's worst noise, 24 deg/s RMS",
    "akd-watchdog": "The motor stops when the connection dies (only when forced)",
}
DEGREE = math.pi / 180
_UNITS = {
    "UNIT.PROTARY": {
        0: (math.tau / 2**32, "counts"),
        1: (1.0, "rad"),
        2: (DEGREE, "deg"),
        4: (math.tau / 2**16, "Counts16Bit"),
    },
    "UNIT.VROTARY": {0: (RPM, "rpm"), 1: (math.tau, "rps"), 2: (DEGREE, "deg/s")},
    "UNIT.ACCROTARY": {0: (RPM, "rpm/s"), 1: (math.tau, "rps/s"), 2: (DEGREE, "deg/s^2")},
}
_MEASURED_IN = dict.fromkeys(("PL.FB", "MT.P", "SWLS.LIMIT0", "SWLS.LIMIT1"), "UNIT.PROTARY")
_MEASURED_IN |= dict.fromkeys(RAMPS, "UNIT.ACCROTARY")
_MEASURED_IN |= dict.fromkeys(
    ("VL.FB", "VL.CMDU", "VL.LIMITP", "VL.LIMITN", "VL.THRESH", "MT.V", "CS.VTHRESH"),
    "UNIT.VROTARY",
)
_ARGUMENT = re.compile(r"-?\d+(\.\d{1,3})?")
_TEXTS = {
    "DRV.NAME": "SIMULATED",
    "DRV.VER": "Digital Servo Drive\r\n-------------------\r\nFirmware Version : M_01-13-00-000",
}


class AkdEmulator(Responder):
    def __init__(self, world: World) -> None:
        super().__init__(world)
        self.drive = drive = Drive(world)
        self._is = {name.removeprefix("akd-"): world.variant(name) for name in VARIANTS}
        self.one_client = self._is["one-client"]
        self._endless = False
        self._actions = {
            "DRV.EN": drive.enable,
            "DRV.DIS": drive.disable,
            "DRV.STOP": drive.stop,
            "DRV.CLRFAULTS": drive.clear_faults,
            "HOME.SET": drive.home,
            "MT.SET": drive.store_task,
        }

    def _mishap(self, name: str) -> bool:
        return self.world.clock.now() >= self.drive.mid_move and self.world.faults.once(name)

    def check_cable(self) -> None:
        if "unplugged-servo" in self.world.faults.fired or self._mishap("unplugged-servo"):
            raise ConnectionError("the cable is out")
        if self._mishap("dropped-connection"):
            raise ConnectionError("connection reset")

    def connect(self) -> None:
        super().connect()
        self._endless = False
        if self._is["banner"]:
            self.reply(b"\xff\xfb\x01\xff\xfb\x03AKD Telnet server\r\n-->")

    def disconnect(self) -> None:
        if self.world.variant("akd-watchdog", default=False):
            self.drive.stop()

    def transmit(self) -> bytes:
        return super().transmit() + b"0" * 512 * self._endless

    def answer(self, request: str) -> None:
        name, _, argument = request.upper().partition(" ")
        try:
            body = self._write(name, argument) if argument else self._read_or_do(name)
        except Rejected as error:
            number, text = error.args
            body = f"Error: {'' if self._is['terse-errors'] else f'[{number:04d}] '}{text}."
        text = body + ("-->" if not body and self._is["bare-prompt"] else "\r\n-->")
        data = ((f"{request}\r\n" if self._is["echo"] else "") + text).encode("latin-1")
        if name != "PL.FB":
            self.reply(data)
        elif self._mishap("partial-reply"):
            self.reply(data[: data.rindex(b".") - 1])
        elif self._mishap("garbled-reply"):
            self.reply(data.replace(b".", b"\xa7\x00"))
        elif self._mishap("endless-reply"):
            self._endless = True
        else:
            self.reply(data, late=self._mishap("late-reply"))

    def _unit(self, name: str) -> tuple[float, str]:
        setting = _MEASURED_IN.get(name)
        return _UNITS[setting][int(self.drive.values[setting])] if setting else (1.0, "")

    def _write(self, name: str, argument: str) -> str:
        if name != "MT.MOVE" and name not in self.drive.values:
            raise Rejected(5, "Command was not found")
        if not _ARGUMENT.fullmatch(argument) or float(argument) not in _UNITS.get(
            name, [float(argument)]
        ):
            raise Rejected(7, "Invalid argument")
        if name == "MT.MOVE":
            self.drive.start_task(float(argument))
        else:
            self.drive.write(name, float(argument) * self._unit(name)[0])
        return ""

    def _read_or_do(self, name: str) -> str:
        if name in self._actions:
            self._actions[name]()
            return ""
        if name == "DRV.FAULTS":
            return self.drive.fault or "No faults active"
        if name in _TEXTS or not name:
            return _TEXTS.get(name, "")
        value = self.drive.values.get(name, self.drive.reading(name))
        if value is None:
            raise Rejected(5, "Command was not found")
        size, unit = self._unit(name)
        if self._is["other-unit-text"]:
            unit = unit.replace("deg", "°").replace("^2", "²")
        return f"{value / size:.3f} [{unit}]" if unit else str(int(value))


def _keys(world: World, address: str) -> str:
    return f'host = "127.0.0.1"\nport = {address}\nmax_speed = "400 deg/s"\nmax_turns = 15\n'


PLUG = Plug("servo", _keys, AkdEmulator, "tcp")
