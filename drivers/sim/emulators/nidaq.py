"""What the `nidaqmx` package would be with a device attached, as far as the driver uses it."""

import enum
import re
from types import SimpleNamespace
from typing import Any

import numpy as np

from tiprig.drivers.sim.emulators.emulator import Plug
from tiprig.drivers.sim.emulators.signals import DaqFeed
from tiprig.drivers.sim.world.world import World

VARIANTS = {
    "ni-fifo-overflow": "An overrun is error -200361, with nothing waiting, and not -200279",
    "ni-one-range": "Every input is widened to ±10 V",
    "ni-coarse-clock": "The rate is rounded to a divisor of 13.1072 MHz, not of 100 MHz",
    "ni-stop-repeats-error": "Stopping a task that has failed raises its error again",
}
DEVICE = "SimDev1"
RANGES = (0.2, 1.0, 5.0, 10.0)
TerminalConfiguration = enum.Enum(
    "TerminalConfiguration", {"RSE": 10083, "NRSE": 10078, "DIFF": 10106}
)
AcquisitionType = enum.Enum("AcquisitionType", {"FINITE": 10178, "CONTINUOUS": 10123})


class DaqError(Exception):
    def __init__(self, message: str, error_code: int) -> None:
        super().__init__(f"{message}\n\nStatus Code: {error_code}")
        self.error_code = error_code


class Task:
    """Also stands for its own `ai_channels`, `timing` and `in_stream`."""

    def __init__(self, world: World) -> None:
        self._world = world
        self._is = {name.removeprefix("ni-"): world.variant(name) for name in VARIANTS}
        self.ai_channels = self.timing = self.in_stream = self
        self.devices = [SimpleNamespace(product_type="USB-6210 (simulated)", serial_num=0x51A)]
        self.samp_clk_rate, self._buffer, self._continuous = 1000.0, 1000, False
        self._inputs: dict[int, float] = {}
        self._feed: DaqFeed | None = None
        self._failure: DaqError | None = None

    def add_ai_voltage_chan(
        self, physical_channel: str, *, terminal_config: Any, min_val: float, max_val: float
    ) -> SimpleNamespace:
        device, _, name = physical_channel.partition("/")
        if device != DEVICE:
            raise DaqError("Device identifier is invalid.", -200220)
        count = 8 if terminal_config.name == "DIFF" else 16
        if not re.fullmatch(r"ai\d+", name) or int(name[2:]) >= count:
            raise DaqError("Physical channel specified does not exist on this device.", -200170)
        wide_enough = [span for span in RANGES if span >= max(max_val, -min_val)]
        if not wide_enough:
            raise DaqError("Requested value is not a supported value for this property.", -200077)
        span = self._inputs[int(name[2:])] = wide_enough[-1 if self._is["one-range"] else 0]
        return SimpleNamespace(ai_min=-span, ai_max=span)

    def cfg_samp_clk_timing(
        self, rate: float, *, sample_mode: Any = AcquisitionType.FINITE, samps_per_chan: int = 1000
    ) -> None:
        timebase = 13.1072e6 if self._is["coarse-clock"] else 100e6
        self.samp_clk_rate = timebase / (timebase // rate)
        self._buffer, self._continuous = samps_per_chan, sample_mode.name == "CONTINUOUS"

    def start(self) -> None:
        self._check_cable()
        if self._feed is not None or not self._continuous:
            raise DaqError("The task is running, or is not continuous.", -200479)
        wired = dict(enumerate(self._world.daq_channels))
        names = [wired.get(number, "") for number in self._inputs]
        self._feed = DaqFeed(self._world, names, self.samp_clk_rate)

    def stop(self) -> None:
        failure, self._failure, self._feed = self._failure, None, None
        if failure is not None and self._is["stop-repeats-error"]:
            raise failure

    def close(self) -> None:
        self._feed = None
        self._check_cable()

    def _check_cable(self) -> None:
        faults = self._world.faults
        pulled = self._feed is not None and faults.once("unplugged-daq", self._feed.since)
        if pulled or "unplugged-daq" in faults.fired:
            raise DaqError("The specified device is not present or is not active.", -88705)

    @property
    def avail_samp_per_chan(self) -> int:
        self._check_cable()
        if self._feed is None:
            return 0
        fifo = self._is["fifo-overflow"]
        if self._feed.overrun() or self._feed.waiting() > self._buffer:
            self._failure = DaqError("Samples were overwritten.", -200361 if fifo else -200279)
        return 0 if self._failure and fifo else self._feed.waiting()

    def read(self, number_of_samples_per_channel: int, timeout: float = 10.0) -> list[Any]:
        """A flat list for one channel. Scans that came since they were counted are included."""
        if self._failure is not None:
            raise self._failure
        if self._feed is None or number_of_samples_per_channel > self._feed.waiting():
            raise DaqError("Some of the samples requested have not yet been acquired.", -200284)
        spans = np.array(list(self._inputs.values()))
        with self._world.lock:
            codes = np.clip(np.rint(self._feed.take() / spans * 32768), -32768, 32767)
        channels: list[Any] = (codes * spans / 32768).T.tolist()
        return channels if len(channels) > 1 else channels[0]


def library(world: World) -> SimpleNamespace:
    return SimpleNamespace(
        Task=lambda: Task(world),
        errors=SimpleNamespace(Error=DaqError),
        constants=SimpleNamespace(
            TerminalConfiguration=TerminalConfiguration, AcquisitionType=AcquisitionType
        ),
    )


def _keys(world: World, address: str) -> str:
    channels = "".join(
        f'{name} = {{ input = {number}, range = "{10 if name == "photocell" else 5} V" }}\n'
        for number, name in enumerate(world.daq_channels)
    )
    return f'device = "{DEVICE}"\nrate = "1000 Hz"\n\n[daq.channels]\n{channels}'


PLUG = Plug("daq", _keys, library)
