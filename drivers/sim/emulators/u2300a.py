"""A Keysight U2351A, as its SCPI messages."""

import re
from collections import deque

import numpy as np

from tiprig.drivers.sim.emulators.emulator import Plug
from tiprig.drivers.sim.emulators.responder import Responder
from tiprig.drivers.sim.emulators.signals import DaqFeed
from tiprig.drivers.sim.world.world import World

VARIANTS = {
    "daq-keysight": "*IDN? names KEYSIGHT, in capitals, and not Agilent",
    "daq-block-newline": "A line feed follows a block",
    "daq-points-in-all": "WAV:POIN counts all channels together, so blocks split scans",
    "daq-last-block": "After STOP, the last partial block is offered",
    "daq-keeps-fragment": "RUN does not clear what the last acquisition left",
    "daq-empty-block": "WAV:DATA? with no block ready gives an empty one, not silence",
    "daq-symmetric-codes": "Codes saturate at -32767, not -32768",
    "daq-terse-errors": "Every error has the one code -100",
}
MEMORY = 8_000_000
TOTAL_RATE = 250_000
_CHANNEL = re.compile(r"(\S+?)\s*,\s*\(@(\d+)\)")
_OFFERED = {
    "ROUT:CHAN:RANG": ("10", "5", "2.5", "1.25"),
    "ROUT:CHAN:POL": ("BIP", "UNIP"),
    "ROUT:CHAN:STYP": ("SING", "DIFF", "NRS"),
}


class U2300AEmulator(Responder):
    def __init__(self, world: World) -> None:
        super().__init__(world)
        self._is = {name.removeprefix("daq-"): world.variant(name) for name in VARIANTS}
        self._wired = dict(enumerate(world.daq_channels, 101))
        self._errors: deque[str] = deque(maxlen=20)
        self._reset()

    def _reset(self) -> None:
        self._scan, self._rate, self._points = [101], 1000, 500
        self._channels: dict[tuple[str, int], str] = {}
        self._feed: DaqFeed | None = None
        self._codes = bytearray()
        self._over = False

    def check_cable(self) -> None:
        faults = self.world.faults
        if "unplugged-daq" in faults.fired or (
            self._feed is not None and faults.once("unplugged-daq", self._feed.since)
        ):
            raise ConnectionError("the cable is out")

    def answer(self, request: str) -> None:
        header, _, argument = request.upper().partition(" ")
        if header == "WAV:DATA?":
            self._send_block()
        elif header.endswith("?"):
            self._query(header, argument)
        elif header:
            try:
                self._command(header, argument.strip())
            except ValueError:
                self._error('-222,"Data out of range"')

    def _error(self, text: str) -> None:
        self._errors.append('-100,"Command error"' if self._is["terse-errors"] else text)

    def _query(self, header: str, argument: str) -> None:
        if header == "WAV:STAT?":
            text = self._status()
        elif header == "*IDN?":
            maker = "KEYSIGHT TECHNOLOGIES" if self._is["keysight"] else "Agilent Technologies"
            text = f"{maker},U2351A,SIMULATED,A.2011.06.16"
        elif header == "ACQ:SRAT?":
            text = str(self._rate)
        elif header[:-1] in _OFFERED and (number := argument.strip(" (@)")).isdecimal():
            text = self._channels.get((header[:-1], int(number)), _OFFERED[header[:-1]][0])
        elif header == "SYST:ERR?":
            text = self._errors.popleft() if self._errors else '+0,"No error"'
        else:
            self._error('-113,"Undefined header"')
            return
        self.reply(text.encode() + b"\n", late=self._mishap("daq-late-reply"))

    def _mishap(self, name: str) -> bool:
        return self._feed is not None and self.world.faults.once(name, self._feed.since)

    def _command(self, header: str, argument: str) -> None:
        if header == "*RST":
            self._reset()
        elif header == "*CLS":
            self._errors.clear()
        elif header == "ROUT:SCAN":
            self._scan = sorted(
                _within(part, 101, 116) for part in argument.strip("(@)").split(",")
            )
        elif header in _OFFERED:
            match = _CHANNEL.fullmatch(argument)
            if match is None or match[1] not in _OFFERED[header]:
                raise ValueError(argument)
            self._channels[header, _within(match[2], 101, 116)] = match[1]
        elif header == "ACQ:SRAT":
            self._rate = _within(argument, 3, TOTAL_RATE // len(self._scan))
        elif header == "WAV:POIN":
            self._points = _within(argument, 1, MEMORY // 2)
        elif header == "RUN":
            names = [self._wired.get(number, "") for number in self._scan]
            self._feed, self._over = DaqFeed(self.world, names, self._rate), False
            if not self._is["keeps-fragment"]:
                self._codes.clear()
        elif header == "STOP":
            self._convert()
            self._feed = None
            if not (self._is["last-block"] or self._is["keeps-fragment"]):
                del self._codes[len(self._codes) - len(self._codes) % self._block_size() :]
        elif (header, argument) not in (("ACQ:BURS", "ON"), ("TRIG:SOUR", "NONE")):
            self._error('-113,"Undefined header"')

    def _block_size(self) -> int:
        whole = 2 * self._points * (1 if self._is["points-in-all"] else len(self._scan))
        if self._feed is None and self._is["last-block"]:
            return min(whole, max(len(self._codes), 1))
        return whole

    def _convert(self) -> None:
        feed = self._feed
        if feed is None or not feed.waiting():
            return
        if feed.overrun() or len(self._codes) / 2 + feed.waiting() * len(self._scan) > MEMORY:
            self._feed, self._over = None, True
            return
        spans = np.array([float(self._channels.get(("ROUT:CHAN:RANG", n), 10)) for n in self._scan])
        unipolar = [self._channels.get(("ROUT:CHAN:POL", n)) == "UNIP" for n in self._scan]
        share = feed.take() / spans
        codes = np.rint(np.where(unipolar, (share - 0.5) * 65536, share * 32768))
        lowest = -32767 if self._is["symmetric-codes"] else -32768
        self._codes += np.clip(codes, lowest, 32767).astype("<i2").tobytes()

    def _status(self) -> str:
        if len(self._codes) < self._block_size():
            self._convert()
        if self._over:
            return "OVER"
        return (
            "DATA" if len(self._codes) >= self._block_size() else "FRAG" if self._codes else "EPTY"
        )

    def _send_block(self) -> None:
        size = self._block_size() if self._status() == "DATA" else 0
        if size or self._is["empty-block"]:
            block = (
                b"#8%08d%b" % (size, bytes(self._codes[:size])) + b"\n" * self._is["block-newline"]
            )
            del self._codes[:size]
            self.reply(block[: len(block) // 2] if self._mishap("daq-partial-block") else block)


def _within(text: str, low: int, high: int) -> int:
    if not low <= int(text) <= high:
        raise ValueError(text)
    return int(text)


def _keys(world: World, address: str) -> str:
    channels = "".join(
        f'{name} = {{ input = {number}, range = "{10 if name == "photocell" else 5} V" }}\n'
        for number, name in enumerate(world.daq_channels, 101)
    )
    resource = f"TCPIP0::127.0.0.1::{address}::SOCKET"
    return f'resource = "{resource}"\nrate = "1000 Hz"\n\n[daq.channels]\n{channels}'


PLUG = Plug("daq", _keys, U2300AEmulator, "tcp")
