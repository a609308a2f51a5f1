"""The volts on each of the DAQ's inputs."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from tiprig.drivers.recording import Floats
from tiprig.drivers.sim.emulators.emulator import Plug
from tiprig.drivers.sim.world.tip import ANALOG
from tiprig.drivers.sim.world.turning import DEGREE
from tiprig.drivers.sim.world.world import World

PLATE_SCALE, PLATE_GAIN = 2000.0, 5
PLATE_DRIFT = 0.5
FLAG_WIDTH = 5 * DEGREE
BOUNCE_SECONDS = 0.005


class DaqFeed:
    """One acquisition, from now. An input with any other name than those wired reads noise."""

    def __init__(self, world: World, names: Sequence[str], rate: float) -> None:
        self._world, self._names = world, tuple(names)
        self.since = world.clock.now()
        slow = 0.96 if world.faults.active("wrong-daq-rate") else 1.0
        self._period = 1 / (rate * slow * (1 + world.references.daq_clock))
        self._count = 0
        self._rng = world.rng(f"acquisition at {self.since!r}")
        self._plate_zero, self._flag = world.rng("wiring").uniform((-0.005, 0), (0.005, math.tau))

    def waiting(self) -> int:
        """Scans that `take` would give now."""
        return math.floor((self._world.clock.now() - self.since) / self._period) - self._count

    def overrun(self) -> bool:
        return self._world.faults.once("daq-overrun", self.since)

    def take(self) -> Floats:
        """Volts since the last call: a row for each scan."""
        count = self.waiting()
        time = self.since + (self._count + np.arange(count)) * self._period
        self._count += count
        volts = self._rng.normal(0, 0.0003, (count, len(self._names)))
        if count:
            wired = [name for name in self._names if name in ANALOG]
            analog = (
                self._world.tip.analog(wired, time, self._world.kinematics(time)) if wired else {}
            )
            for name, column in zip(self._names, volts.T, strict=True):
                if name == "plate_fz":
                    column += self._plate(time)
                elif name == "photocell":
                    column += self._photocell(time)
                elif name in analog:
                    column += analog[name]
                    # A converter has no NaN: an open wire drifts to the rail.
                    column[:] = np.nan_to_num(self._world.faults.spoil(name, column), nan=10.0)
        return volts

    def _plate(self, time: Floats) -> Floats:
        world = self._world
        force = world.plate_load(time)
        force = force + world.references.plate_error(force) + self._rng.normal(0, 0.3, len(time))
        if world.plate.first_used is not None and world.faults.active("plate-drift"):
            force += PLATE_DRIFT * (time - world.plate.first_used)
        return np.clip(self._plate_zero + force * PLATE_GAIN / PLATE_SCALE, -5.0, 5.0)

    def _photocell(self, time: Floats) -> Floats:
        blocked = self._blocked(time)
        if self._world.faults.active("photocell-bounce"):
            settling = blocked != self._blocked(time - BOUNCE_SECONDS)
            settling &= blocked == self._blocked(time - self._period)
            blocked ^= settling & (self._rng.random(len(time)) < 0.5)
        return np.where(blocked, 0.15, 4.8)

    def _blocked(self, time: Floats) -> NDArray[np.bool_]:
        pitch = math.tau / (round(self._world.faults.size("two-flags")) or 1)
        turn, past = np.divmod(self._world.rotor.states(time)[0] - self._flag, pitch)
        blocked = past < FLAG_WIDTH
        return blocked & (turn % 7 != 3) if self._world.faults.active("missed-edge") else blocked


PLATE = Plug(
    "force_plate",
    lambda world, address: (
        f'model = "Bertec 4060 (simulated)"\nscale = "{PLATE_SCALE:g} N/V"\ngain = {PLATE_GAIN}\n'
    ),
)
PHOTOCELL = Plug("photocell", lambda world, address: 'model = "TTL photogate (simulated)"\n')
PROTRACTOR = Plug("protractor", lambda world, address: 'model = "Protractor (simulated)"\n')
