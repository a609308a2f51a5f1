"""The stand-ins that have no wire: the simulated operator's hands do their work."""

from tiprig.drivers.sim.emulators.emulator import Plug

HAND = Plug("servo", lambda world, address: 'max_speed = "180 deg/s"\nmax_turns = 15\n')
DEAD_WEIGHTS = Plug(
    "weights",
    lambda world, address: 'masses = ["5 kg", "5 kg", "10 kg", "10 kg", "10 kg", "10 kg"]\n',
)
