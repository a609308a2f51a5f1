"""A TTL light gate on an analog input of the DAQ, so that its edges share the DAQ's clock."""

from typing import Literal

import numpy as np
from pydantic import Field, model_validator

from tiprig.drivers.recording import Floats, Recording, runs_of
from tiprig.drivers.references.passive import Passive
from tiprig.drivers.registry import Driver, Wiring
from tiprig.drivers.settings import Seconds, Settings, Volts


class PhotocellSettings(Settings):
    model: str = Field("TTL photogate", description="the gate's model, for the certificate")
    blocked: Literal["low", "high"] = Field(
        "low", description='the level while the beam is broken: "low" or "high"'
    )
    low: Volts = Field(0.8, description='the voltage below which it is low, such as "0.8 V"')
    high: Volts = Field(2.0, description='the voltage above which it is high, such as "2 V"')
    debounce: Seconds = Field(0.02, ge=0, le=0.5, description='a time up to 0.5 s, as "20 ms"')
    shortest_pulse: Seconds = Field(0.0015, ge=0, description='a time, such as "1.5 ms"')

    @model_validator(mode="after")
    def _ordered(self) -> "PhotocellSettings":
        if self.low >= self.high:
            raise ValueError("low is not below high; expected a gap between the two levels.")
        return self


class TtlPhotocell(Passive):
    def __init__(self, settings: PhotocellSettings, wiring: Wiring) -> None:
        super().__init__("ttl", settings.model)
        wiring.need_daq_channel("photocell", "photocell")
        self._settings = settings

    def edges(self, daq: Recording) -> Floats:
        """Breaks less than `debounce` apart are one, and it is timed by its first edge."""
        settings, volts = self._settings, daq["photocell"]
        decided = (volts < settings.low) | (volts > settings.high)
        time = daq.seconds[decided]
        blocked = (volts[decided] < settings.low) == (settings.blocked == "low")
        if not blocked.any():
            return np.empty(0)
        borders = np.concatenate([time[:1], (time[:-1] + time[1:]) / 2, time[-1:]])
        starts, ends = borders[runs_of(blocked)].T
        first = np.flatnonzero(starts - np.append(-np.inf, ends[:-1]) > settings.debounce)
        long_enough = np.add.reduceat(ends - starts, first) >= settings.shortest_pulse
        # A break at the very start may be the tail of one that began before the recording.
        return starts[first][long_enough & (starts[first] - time[0] > settings.debounce)]


DRIVER = Driver("photocell", PhotocellSettings, TtlPhotocell)
