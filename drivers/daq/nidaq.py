"""Any NI-DAQmx device with clocked analog inputs."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, Literal

import numpy as np
from pydantic import Field, model_validator

from tiprig.drivers.errors import BenchFault, DataLost, require
from tiprig.drivers.recording import Recording
from tiprig.drivers.registry import Driver, Wiring
from tiprig.drivers.settings import Hertz, Settings, Volts, Whole
from tiprig.drivers.wire.silence import Silence

TERMINALS = {"single-ended": "RSE", "differential": "DIFF", "non-referenced": "NRSE"}
BUFFER_SECONDS = 30
READ_SECONDS = 2.0
RATE_TOLERANCE = 0.01
OVERRUNS = (-200279, -200361)
NO_DRIVER = ("DaqNotFoundError", "DaqNotSupportedError", "DaqFunctionNotSupportedError")
ADVICE = {
    -200220: "Check daq.device against its name in NI MAX.",
    -200170: "Check the inputs under daq.channels.",
    -200077: "Check daq.rate, and each channel's range and wiring.",
    -50103: "Close the other program that is using it.",
}


class Input(Settings):
    input: Whole = Field(ge=0, le=255, description="the number of an analog input: 0 for ai0")
    range: Volts = Field(10.0, gt=0, description='the largest voltage either way, such as "5 V"')
    wiring: Literal["single-ended", "differential", "non-referenced"] = Field(
        "single-ended", description=" or ".join(TERMINALS)
    )


class NiSettings(Settings):
    device: str = Field(min_length=1, description='its name in NI MAX, such as "Dev1"')
    rate: Hertz = Field(1000.0, ge=1, le=250_000, description='a rate from "1 Hz" to "250 kHz"')
    channels: dict[str, Input] = Field(
        min_length=1, description="a table of named inputs, such as photocell = { input = 1 }"
    )

    @model_validator(mode="after")
    def _distinct(self) -> "NiSettings":
        if len({channel.input for channel in self.channels.values()}) < len(self.channels):
            raise ValueError("two of its channels share an input; expected one input for each.")
        return self

    def address(self) -> str:
        return self.device


class NiDaq:
    def __init__(self, settings: NiSettings, wiring: Wiring) -> None:
        self.rate, self.units = settings.rate, dict.fromkeys(settings.channels, "V")
        self._settings, self._library = settings, wiring.stand_in
        self._name = f"The DAQ {settings.device}"
        self._silence = Silence(wiring.clock, self._name, "Check its USB cable.")
        self._task: Any = None
        self._identity = {"driver": "nidaqmx", "address": settings.device}
        self._ranges: dict[str, list[float]] = {}
        self._count, self._running = 0, False

    @contextmanager
    def _translated(self) -> Iterator[None]:
        try:
            yield
        except self._library.errors.Error as error:
            self._running = False
            code = getattr(error, "error_code", 0)
            if code in OVERRUNS:
                raise DataLost(
                    f"{self._name}'s buffer overran ({code}), so samples were lost. "
                    "Close other programs, or lower daq.rate."
                ) from error
            said = str(error).strip().partition("\n")[0].rstrip(".")
            if type(error).__name__ in NO_DRIVER:
                raise BenchFault(
                    f"This computer lacks NI's system driver, or has an old one ({said}). "
                    "Install NI-DAQmx, with: python -m nidaqmx installdriver"
                ) from error
            advice = ADVICE.get(code, "Check its cable, and that NI MAX lists it.")
            raise BenchFault(f"{self._name} failed: {said}. {advice}") from error

    def open(self) -> None:
        self._library = self._library or require("nidaqmx", "ni", "An NI DAQ")
        self.close()
        try:
            with self._translated():
                self._task = self._library.Task()
                self._configure(self._task, self._library.constants)
        except BaseException:
            self.close()
            raise

    def _configure(self, task: Any, constants: Any) -> None:
        settings = self._settings
        for name, wanted in settings.channels.items():
            channel = task.ai_channels.add_ai_voltage_chan(
                f"{settings.device}/ai{wanted.input}",
                terminal_config=constants.TerminalConfiguration[TERMINALS[wanted.wiring]],
                min_val=-wanted.range,
                max_val=wanted.range,
            )
            self._ranges[name] = [channel.ai_min, channel.ai_max]
        task.timing.cfg_samp_clk_timing(
            settings.rate,
            sample_mode=constants.AcquisitionType.CONTINUOUS,
            samps_per_chan=round(BUFFER_SECONDS * settings.rate),
        )
        # A device rounds the rate to one that its clock divides to, and does not say so.
        self.rate = float(task.timing.samp_clk_rate)
        if abs(self.rate / settings.rate - 1) > RATE_TOLERANCE:
            raise BenchFault(
                f"{self._name} was set to {settings.rate:g} Hz but runs at {self.rate:g} Hz. "
                "Set daq.rate to a rate that it can keep."
            )
        device = task.devices[0]
        self._identity |= {"model": device.product_type, "serial": f"{device.serial_num:X}"}

    def close(self) -> None:
        task, self._task, self._running = self._task, None, False
        if task is not None:
            with suppress(self._library.errors.Error):  # one that was pulled out cannot be closed
                task.close()

    def identity(self) -> dict[str, str]:
        return dict(self._identity)

    def start(self) -> None:
        if self._task is None:
            raise BenchFault("The DAQ is not open.")
        with suppress(self._library.errors.Error):  # it reports the last run's failure again
            self._task.stop()
        with self._translated():
            self._task.start()
        self._count, self._running = 0, True
        self._silence.reset()

    def stop(self) -> None:
        if self._running:
            self._running = False
            with self._translated():
                self._task.stop()

    def read(self) -> Recording:
        if not self._running:
            raise BenchFault("The DAQ is not acquiring; start it first.")
        with self._translated():
            waiting = self._task.in_stream.avail_samp_per_chan
            # Even with nothing waiting, since only a read reports an overrun.
            data = self._task.read(number_of_samples_per_channel=waiting, timeout=READ_SECONDS)
        volts = np.array(data, float).reshape(len(self.units), -1)
        self._silence.check(bool(volts.size))
        time = (self._count + np.arange(volts.shape[1])) / self.rate
        self._count += len(time)
        info = {"source": "The DAQ", "lost_samples": 0, "ranges": dict(self._ranges)}
        return Recording(time, dict(zip(self.units, volts, strict=True)), dict(self.units), info)


DRIVER = Driver("daq", NiSettings, NiDaq)
