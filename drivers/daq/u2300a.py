"""Keysight U2300A series DAQ through pyvisa, streaming blocks of little-endian int16."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Literal

import numpy as np
from pydantic import Field, field_validator, model_validator

from tiprig.drivers.errors import BenchFault, DataLost
from tiprig.drivers.recording import Recording
from tiprig.drivers.registry import Driver, Wiring
from tiprig.drivers.settings import Hertz, Seconds, Settings, Volts, Whole
from tiprig.drivers.wire.replies import BadReply, Replies
from tiprig.drivers.wire.retry import persist
from tiprig.drivers.wire.visa import VisaLink

RANGES = (1.25, 2.5, 5.0, 10.0)
WIRINGS = {"single-ended": "SING", "differential": "DIFF", "non-referenced": "NRS"}
LINE_CAP = 256
BLOCK_CAP = 16_000_000
"""Bytes in the instrument's whole memory."""


class Input(Settings):
    input: Whole = Field(ge=101, le=164, description="an analog input, from 101 up")
    range: Volts = Field(10.0, description='"10 V", "5 V", "2.5 V" or "1.25 V"')
    polarity: Literal["bipolar", "unipolar"] = Field("bipolar", description="bipolar or unipolar")
    wiring: Literal["single-ended", "differential", "non-referenced"] = Field(
        "single-ended", description=" or ".join(WIRINGS)
    )

    @field_validator("range")
    @classmethod
    def _offered(cls, volts: float) -> float:
        if not any(math.isclose(volts, offered) for offered in RANGES):
            raise ValueError(
                f'{volts:g} V is not a range; expected "10 V", "5 V", "2.5 V" or "1.25 V".'
            )
        return volts


class U2300ASettings(Settings):
    resource: str = Field(
        min_length=1, description='a VISA name, such as "USB0::0x0957::0x0F18::SERIAL::0::INSTR"'
    )
    visa_library: str = Field("", description='"@py", "@ivi" or the path of a VISA library')
    rate: Hertz = Field(1000.0, ge=3, le=250_000, description='a rate from "3 Hz" to "250 kHz"')
    block: Seconds = Field(0.1, gt=0, le=1, description='a time up to 1 s, such as "0.1 s"')
    timeout: Seconds = Field(2.0, gt=0, le=30, description='a time up to 30 s, such as "2 s"')
    channels: dict[str, Input] = Field(
        min_length=1, description="a table of named inputs, such as photocell = { input = 102 }"
    )

    @model_validator(mode="after")
    def _distinct(self) -> "U2300ASettings":
        inputs = [channel.input for channel in self.channels.values()]
        if len(set(inputs)) < len(inputs):
            raise ValueError("two of its channels share an input; expected one input for each.")
        if abs(self.rate - round(self.rate)) > 1e-6:
            raise ValueError(f"rate is {self.rate:g} Hz; expected a whole number of hertz.")
        return self

    def address(self) -> str:
        return self.resource


def _input_settings(channel: Input) -> dict[str, str]:
    polarity = "BIP" if channel.polarity == "bipolar" else "UNIP"
    return {"STYP": WIRINGS[channel.wiring], "POL": polarity, "RANG": f"{channel.range:g}"}


class U2300A:
    def __init__(self, settings: U2300ASettings, wiring: Wiring) -> None:
        self._settings = settings
        self._inputs = dict(sorted(settings.channels.items(), key=lambda item: item[1].input))
        self.rate = float(round(settings.rate))
        self.units = dict.fromkeys(self._inputs, "V")
        spans = np.array([channel.range for channel in self._inputs.values()])
        unipolar = np.array([channel.polarity == "unipolar" for channel in self._inputs.values()])
        self._step, self._middle = spans / np.where(unipolar, 65536, 32768), unipolar * spans / 2
        ends = self._middle + np.outer([-32767, 32767], self._step)
        self._ranges = dict(zip(self._inputs, ends.T.tolist(), strict=True))
        self._link = wiring.link(VisaLink(settings.resource, settings.visa_library))
        self._replies = Replies(self._link, "The DAQ", settings.timeout)
        self._identity: dict[str, str] = {}
        self._open = self._in_step = self._running = False
        self._bytes = bytearray()
        self._count, self._heard = 0, 0.0

    def open(self) -> None:
        try:
            self._connect()
        except BaseException:
            self._link.close()
            raise
        self._open = True

    def _connect(self) -> None:
        """From any state: a new connection, a device clear and a reset."""
        self._link.close()
        self._link.open()
        self._link.discard()
        self._replies.forget()
        self._send("*RST", "*CLS")
        maker, model, serial, firmware, *_ = [*self._query("*IDN?").split(","), "", "", ""]
        if not model.strip().upper().startswith("U23"):
            raise BenchFault(
                f"{self._link.name} says it is '{maker} {model}', not a U2300A series DAQ. "
                "Check daq.resource in the bench file."
            )
        told = {"maker": maker, "model": model, "serial": serial, "firmware": firmware}
        self._identity = {"driver": "u2300a", "address": self._link.name}
        self._identity |= {key: value.strip() for key, value in told.items()}
        self._configure()
        self._in_step = True

    def _configure(self) -> None:
        self._send(f"ROUT:SCAN (@{','.join(str(c.input) for c in self._inputs.values())})")
        for channel in self._inputs.values():
            for name, value in _input_settings(channel).items():
                self._send(f"ROUT:CHAN:{name} {value}, (@{channel.input})")
        points = max(1, round(self.rate * self._settings.block))
        self._send(
            f"ACQ:SRAT {self.rate:.0f}", "ACQ:BURS ON", "TRIG:SOUR NONE", f"WAV:POIN {points}"
        )
        error = self._query("SYST:ERR?")
        if error.partition(",")[0].strip() not in ("0", "+0"):
            raise BenchFault(
                f"The DAQ refused its settings ({error}). Check daq.rate and daq.channels."
            )
        self._read_back("ACQ:SRAT?", f"{self.rate:.0f}")
        for channel in self._inputs.values():
            for name in ("POL", "RANG"):
                wanted = _input_settings(channel)[name]
                self._read_back(f"ROUT:CHAN:{name}? (@{channel.input})", wanted)

    def _read_back(self, query: str, wanted: str) -> None:
        kept = self._query(query)
        try:
            same = float(kept) == float(wanted)
        except ValueError:
            same = kept.upper().startswith(wanted) and wanted.isalpha()
        if not same:
            raise BenchFault(
                f"The DAQ was given {wanted} but reads back {kept} for '{query}'. "
                "Choose a daq.rate and daq.channels that it can keep."
            )

    def close(self) -> None:
        try:
            self.stop()
        finally:
            self._open = False
            self._link.close()

    def identity(self) -> dict[str, str]:
        return dict(self._identity)

    def start(self) -> None:
        if not self._open:
            raise BenchFault("The DAQ is not open.")
        self.stop()
        # What an earlier acquisition left would lead this one, and could shift the channels.
        if not (self._in_step and self._drained()):
            persist(self._connect, self._link.clock, self._settings.timeout)
            if not self._drained():
                raise BenchFault("The DAQ keeps old samples after a reset. Switch it off and on.")
        with self._exchange():
            self._send("RUN")
        self._bytes.clear()
        self._count, self._heard, self._running = 0, self._link.clock.now(), True

    def _drained(self) -> bool:
        with self._exchange():
            return self._fetch_blocks() == "EPTY"

    def stop(self) -> None:
        running, self._running = self._running, False
        if running and self._in_step:
            with self._exchange():
                self._send("STOP")

    def read(self) -> Recording:
        if not self._running:
            raise BenchFault("The DAQ is not acquiring; start it first.")
        if not self._in_step:
            raise DataLost("The DAQ has lost samples since it was started; start it again.")
        asked, before = self._link.clock.now(), len(self._bytes)
        with self._exchange():
            if self._fetch_blocks() == "OVER":
                raise DataLost(
                    "The DAQ's buffer overran, so samples were lost. "
                    "Close other programs, or lower daq.rate."
                )
            if len(self._bytes) > before:
                self._heard = self._link.clock.now()
            elif asked - self._heard > self._settings.timeout + self._settings.block:
                raise BenchFault("The DAQ has stopped sending samples. Check its USB cable.")
        return self._whole_scans()

    @contextmanager
    def _exchange(self) -> Iterator[None]:
        """Blocks have no counter, so after any failure the stream cannot be joined up."""
        self._in_step = False
        try:
            yield
        except BadReply as error:
            raise DataLost(str(error)) from error
        self._in_step = True

    def _fetch_blocks(self) -> str:
        deadline = self._link.clock.now() + self._settings.timeout
        while (status := self._query("WAV:STAT?")) == "DATA":
            self._bytes += self._block()
            if self._link.clock.now() > deadline or len(self._bytes) > BLOCK_CAP:
                break  # the rest waits for the next read
        if status not in ("DATA", "EPTY", "FRAG", "OVER"):
            raise self._replies.bad(f"sent {status[:24]!r}")
        return status

    def _block(self) -> bytes:
        self._replies.send(b"WAV:DATA?\n")
        header = self._replies.exactly(10)
        if header[:2] != b"#8" or not header[2:].isdigit():
            raise self._replies.bad(f"began a block with {header!r}")
        size = int(header[2:])
        if size % 2 or not 0 < size <= BLOCK_CAP:
            raise self._replies.bad(f"announced a block of {size} bytes")
        return self._replies.exactly(size)

    def _whole_scans(self) -> Recording:
        width = len(self._inputs)
        scans = len(self._bytes) // (2 * width)
        codes = np.frombuffer(bytes(self._bytes[: 2 * width * scans]), "<i2").reshape(-1, width)
        del self._bytes[: 2 * width * scans]
        time = (self._count + np.arange(scans)) / self.rate
        self._count += scans
        channels = dict(zip(self._inputs, (codes * self._step + self._middle).T, strict=True))
        info = {"source": "The DAQ", "lost_samples": 0, "ranges": dict(self._ranges)}
        return Recording(time, channels, dict(self.units), info)

    def _send(self, *commands: str) -> None:
        for command in commands:
            self._replies.send(command.encode("ascii") + b"\n")

    def _query(self, command: str) -> str:
        self._send(command)
        # Some units end a block with a line feed, which is then still waiting.
        line = self._replies.until(b"\n", LINE_CAP) or self._replies.until(b"\n", LINE_CAP)
        return line.decode("latin-1").strip()


DRIVER = Driver("daq", U2300ASettings, U2300A)
