"""A certified load cell with an analog amplifier, read through the DAQ in a force plate's place."""

from typing import Annotated

from pydantic import Field

from tiprig.drivers.errors import BadCapture
from tiprig.drivers.recording import Floats, Recording
from tiprig.drivers.references.bertec import BertecPlate, BertecSettings
from tiprig.drivers.registry import Driver, Wiring
from tiprig.drivers.settings import Newtons, Number, Volts, quantity


class LoadCellSettings(BertecSettings):
    model: str = Field("Load cell", description="the cell's model, for the certificate")
    scale: Annotated[float, quantity("force per volt")] = Field(
        gt=0, description='that of cell and amplifier together, such as "200 N/V"'
    )
    gain: Number = Field(1.0, gt=0, description="any gain that scale leaves out, such as 1")
    capacity: Newtons = Field(
        ge=50, description='the highest load on its certificate, such as "1000 N"'
    )
    offset: Volts = Field(0.0, description='the amplifier\'s output with no load, such as "0 V"')


class LoadCell(BertecPlate):
    _name, _how_to_zero = "load cell", "zero its amplifier or give force_plate.offset"

    def __init__(self, settings: LoadCellSettings, wiring: Wiring) -> None:
        super().__init__(settings, wiring)
        self._cell = settings

    def identity(self) -> dict[str, str]:
        told = {"driver": "load-cell", "capacity": f"{self._cell.capacity:g} N"}
        return super().identity() | told

    def _volts(self, daq: Recording) -> Floats:
        return super()._volts(daq) - self._cell.offset

    def force(self, daq: Recording) -> Floats:
        force = super().force(daq)
        if (force > self._cell.capacity).any():
            raise BadCapture(
                f"The load cell was pressed past its {self._cell.capacity:g} N "
                "(force_plate.capacity), where its certificate ends. Press less hard."
            )
        return force


DRIVER = Driver("force_plate", LoadCellSettings, LoadCell)
