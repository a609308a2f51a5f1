"""A tip drawn from a seed: hidden errors, and what its sensors read for a given motion."""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tiprig.drivers.errors import InputError
from tiprig.drivers.recording import Floats, Recording, axes
from tiprig.drivers.sim.world import sensors
from tiprig.drivers.sim.world.chance import generator
from tiprig.drivers.sim.world.kinematics import Kinematics
from tiprig.drivers.sim.world.loadcell import LoadCell
from tiprig.drivers.sim.world.sensors import DEGREE, Part, Triad, digitise, scatter
from tiprig.drivers.sim.world.sensors import STANDARD_GRAVITY as G
from tiprig.drivers.sim.world.turning import AXES, into_body

EARTH_FIELD = np.array([24.0, 0.0, -39.3])
"""In µT, global frame: about that of northern Spain."""
LOGGER_STEP = 5 / 4096
AVERAGE_SECONDS = 0.1
ANALOG = ("force", "incl_x", "incl_y")


@dataclass(frozen=True)
class Model:
    rate: float
    mounting: str
    acc: Part
    gyr: Part
    mag: Part
    force_zero: float


MODELS = {
    "v1": Model(  # LSM6DS33 at ±8 g and ±500 °/s, LIS3MDL at ±4 gauss
        rate=100.0,
        mounting="z,x,y",
        acc=Part("m/s^2", 90e-6 * G, 2e-5, 0.244e-3 * G, 8 * G),
        gyr=Part("rad/s", 0.007 * DEGREE, 4e-4 * DEGREE, 0.0175 * DEGREE, 500 * DEGREE),
        mag=Part("uT", 0.05, 1e-3, 100 / 6842, 400.0),
        force_zero=0.0,
    ),
    "v2": Model(  # Xsens MTi-3
        rate=50.0,
        mounting="-y,-x,-z",
        acc=Part("m/s^2", 120e-6 * G, 2e-5, 1e-4, 16 * G),
        gyr=Part("rad/s", 0.007 * DEGREE, 4e-4 * DEGREE, 1e-4, 2000 * DEGREE),
        mag=Part("uT", 0.05, 1e-3, 0.025, 800.0),
        force_zero=0.38,
    ),
}


class SimulatedTip:
    """`friction` is 1 on a tip that rubs like the published one; by default 0.5 to 1.

    `defects` makes a really bad tip, with the `bad-...` names of `FAULTS`.
    """

    lever = 0.1
    foot_radius = 0.02

    def __init__(
        self,
        seed: int,
        model: str = "v1",
        *,
        rate: float | None = None,
        gravity: float = 9.804,
        friction: float | None = None,
        defects: Collection[str] = (),
    ) -> None:
        if model not in MODELS:
            raise InputError(f"There is no simulated tip '{model}'; choose {' or '.join(MODELS)}.")
        self.model, self.sheet, self._seed = model, MODELS[model], seed
        self.rate = rate or self.sheet.rate
        self.mounting = np.array(
            [AXES[a[-1]] * (-1 if a[0] == "-" else 1) for a in self.sheet.mounting.split(",")]
        )
        """Turns the sensor's nominal axes into the crutch frame."""
        self.clock_error = float(self._rng("clock").normal(0, 20e-6))
        """The tip's clock counts 1 + this many seconds in a true one."""
        self.step = ""
        """The step of the run. A drifting bias is true as its mean while it was calibrated."""
        self.triads = self._draw_triads(defects)
        if friction is None:
            friction = 6.0 if "bad-friction" in defects else self._rng("rub").uniform(0.5, 1.0)
        self.load_cell = LoadCell(self._rng("force"), friction, self.sheet.force_zero)
        bow = 0.05 if "bad-inclinometer" in defects else 0.0
        self.inclinometers = {
            axis: sensors.Inclinometer(self._rng(f"incl_{axis}"), axis, gravity, bow)
            for axis in ("xy" if model == "v1" else "")
        }
        self._barometer = sensors.Barometer(self._rng("barometer"))
        self._onboard = sensors.OnboardFilter(self._rng("onboard"))
        self._recent: tuple[float, Floats] = (-math.inf, np.empty(0))
        self.units = {n: t.part.unit for prefix, t in self.triads.items() for n in axes(prefix)}
        self.units |= {"force": "V"} | {f"incl_{axis}": "V" for axis in self.inclinometers}
        if model == "v2":
            self.units |= {"pressure": "Pa", "qw": "1", "qx": "1", "qy": "1", "qz": "1"}

    def _rng(self, name: str) -> np.random.Generator:
        return generator(self._seed, f"tip {name}")

    def _draw_triads(self, defects: Collection[str]) -> dict[str, Triad]:
        rng = self._rng("errors")
        acc = sensors.inertial_response(
            rng, (1.0009, 1.0027, 1.0049), (0.0007, 0.0113, -0.0028), (0.0208, 0.0153, 0.0024)
        )
        gyr = sensors.inertial_response(
            rng, (1.0082, 0.9888, 1.0047), (-0.0159, 0.0142, 0.0081), (-0.0199, 0.012, 0.009)
        )
        drawn = {
            "acc": (self.sheet.acc, acc, scatter(rng, (0.1840, 0.1104, 0.0828), 0.05)),
            "gyr": (self.sheet.gyr, gyr, scatter(rng, (-0.0025, -0.0306, -0.0610), 0.01)),
            "mag": (self.sheet.mag, sensors.soft_iron(rng), scatter(rng, (-1.5, -6.1, 51.3), 5.0)),
        }
        if "bad-gain" in defects:
            acc[1] *= 1.12
            gyr[0] *= 0.88
        if "bad-bias" in defects:
            drawn["acc"][2][0] += 1.5
            drawn["gyr"][2][2] -= 20 * DEGREE
        triads = {}
        for name, (part, response, bias) in drawn.items():
            if "bad-noise" in defects:
                part = replace(part, density=10 * part.density)
            noise = part.density * math.sqrt(self.rate / 2)
            triads[name] = Triad(self._rng(name), part, response, bias, noise)
        return triads

    def sense(self, time: Floats, kinematics: Kinematics, skip: Collection[str] = ()) -> Recording:
        """Raw channels at these true times, which should be `1 / rate` apart.

        Friction and filters carry on from the last call, unless time has gone back.
        `skip` names analog channels that are wired elsewhere.
        """
        field = EARTH_FIELD
        if kinematics.disturbance is not None:
            field = field + 1e6 * kinematics.disturbance
        true = {
            "acc": kinematics.specific_force,
            "gyr": kinematics.rate,
            "mag": into_body(kinematics.rotation, field),
        }
        channels: dict[str, Floats] = {}
        for prefix, triad in self.triads.items():
            raw = triad.read(time, true[prefix] @ self.mounting, self.step)
            channels.update(zip(axes(prefix), raw.T, strict=True))
        for name in ANALOG:
            if name in self.units and name not in skip:
                channels[name] = digitise(self.analog(name, time, kinematics), LOGGER_STEP, 0, 5)
        if self.model == "v2":
            if "force" in channels:
                channels["force"] = self._averaged(time, channels["force"])
            channels["pressure"] = self._barometer.pascals(time, kinematics.foot[:, 2])
            turned = self._onboard.orientation(time, kinematics.rotation, self.mounting)
            channels.update(zip(("qw", "qx", "qy", "qz"), turned.T, strict=True))
        units = {name: self.units[name] for name in channels}
        return Recording(time, channels, units, {"source": "The simulated tip"})

    def analog(self, name: str, time: Floats, kinematics: Kinematics) -> Floats:
        """Volts on one of the `ANALOG` wires, before any converter."""
        if name == "force":
            return self.load_cell.volts(time, kinematics.load)
        return self.inclinometers[name[-1]].volts(time, kinematics.specific_force)

    def _averaged(self, time: Floats, volts: Floats) -> Floats:
        count = round(AVERAGE_SECONDS * self.rate)
        if count < 2 or not len(time):
            return volts
        last, earlier = self._recent
        if not 0 < time[0] - last < AVERAGE_SECONDS:
            earlier = np.full(count - 1, volts[0])
        joined = np.concatenate([earlier, volts])
        self._recent = (time[-1], joined[1 - count :])
        return np.convolve(joined, np.full(count, 1 / count), "valid")

    def truth(self) -> dict[str, Any]:
        """The hidden coefficients, shaped like a run's results."""
        found = {
            "accel": self.triads["acc"].truth(["accel"]),
            "gyro": self.triads["gyr"].truth(["accel", "gyro", "gyro_hand"]),
            "mag": self.triads["mag"].truth(["mag"]),
        }
        found["force"] = self.load_cell.truth()
        if self.inclinometers:
            found["inclinometer"] = {a: part.truth() for a, part in self.inclinometers.items()}
        else:
            found["barometer"] = {"gain": self._barometer.gain}
        return found
