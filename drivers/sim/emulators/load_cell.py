"""A load cell in the plate's place. It puts the same volts on the DAQ's input."""

from tiprig.drivers.sim.emulators.emulator import Plug
from tiprig.drivers.sim.emulators.signals import PLATE
from tiprig.drivers.sim.world.world import World


def _keys(world: World, address: str) -> str:
    _, _, scaling = PLATE.table(world, address).partition("\n")
    return f'model = "Load cell (simulated)"\ncapacity = "2000 N"\n{scaling}'


PLUG = Plug("force_plate", _keys)
