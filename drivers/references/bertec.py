"""A Bertec force plate, read from its amplifier's analog Fz output through the DAQ."""

import re
from typing import Annotated, Any

import numpy as np
from pydantic import Field, field_validator

from tiprig.drivers.errors import BadCapture
from tiprig.drivers.recording import Floats, Recording
from tiprig.drivers.references.passive import Passive
from tiprig.drivers.registry import Driver, Wiring
from tiprig.drivers.settings import Newtons, Number, Settings, quantity

FEWEST_SAMPLES = 20


class BertecSettings(Settings):
    model: str = Field("Bertec", description="the plate's model, for the certificate")
    channel: str = Field("plate_fz", description="the name of Fz under daq.channels")
    scale: Annotated[float, quantity("force per volt")] = Field(
        gt=0, description='the Fz scale at gain 1 on the plate\'s sheet, such as "2000 N/V"'
    )
    gain: Number = Field(gt=0, description="the amplifier's gain, such as 1 or 5")
    inverted: bool = Field(False, description="true if the voltage falls under load, else false")
    zero_limit: Newtons = Field(25.0, gt=0, description='a force above 0, such as "25 N"')
    noise_limit: Newtons = Field(3.0, gt=0, description='a force above 0, such as "3 N"')

    @field_validator("scale", mode="before")
    @classmethod
    def _no_thousands_mark(cls, text: Any) -> Any:
        if match := re.match(r"\s*([1-9]\d{0,2})[.,](\d{3})\s*N", str(text)):
            small, large = float(f"{match[1]}.{match[2]}"), match[1] + match[2]
            raise ValueError(f"'{text}' could be {small:g} or {large}; expected no thousands mark.")
        return text


class BertecPlate(Passive):
    _name, _how_to_zero = "force plate", "press auto zero on its amplifier"

    def __init__(self, settings: BertecSettings, wiring: Wiring) -> None:
        super().__init__("bertec", settings.model)
        wiring.need_daq_channel(settings.channel, "force_plate")
        self._settings = settings
        self._per_volt = settings.scale / settings.gain * (-1 if settings.inverted else 1)
        self._baseline = 0.0

    def identity(self) -> dict[str, str]:
        sign = "-" if self._settings.inverted else ""
        scale, gain = f"{sign}{self._settings.scale:g} N/V", f"{self._settings.gain:g}"
        return super().identity() | {"scale": scale, "gain": gain}

    def _volts(self, daq: Recording) -> Floats:
        return daq[self._settings.channel]

    def zero(self, unloaded: Recording) -> float:
        force = self._volts(unloaded) * self._per_volt
        if len(force) < FEWEST_SAMPLES or not np.isfinite(force).all():
            raise BadCapture(
                f"The {self._name} gave too few readings to be zeroed. Check its cable."
            )
        baseline, noise = float(force.mean()), float(force.std())
        if noise > self._settings.noise_limit:
            raise BadCapture(
                f"The unloaded {self._name} is not steady: it varies by {noise:.1f} N, over "
                "force_plate.noise_limit. Keep off it, and check its cable."
            )
        if abs(baseline) > self._settings.zero_limit:
            raise BadCapture(
                f"The unloaded {self._name} reads {baseline:.0f} N, far from zero. "
                f"Take everything off it, and {self._how_to_zero}."
            )
        self._baseline = baseline
        return baseline

    def force(self, daq: Recording) -> Floats:
        return self._volts(daq) * self._per_volt - self._baseline


DRIVER = Driver("force_plate", BertecSettings, BertecPlate)
