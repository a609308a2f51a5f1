"""A tip drawn from a seed: hidden errors, and what its sensors read for a given motion."""

import math
from collections.abc import Collection, Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from tiprig.drivers.errors import InputError
from tiprig.drivers.recording import Floats, Recording, axes
from tiprig.drivers.sim.effects import Effects
from tiprig.drivers.sim.world import sensors
from tiprig.drivers.sim.world.chance import generator, scatter
from tiprig.drivers.sim.world.climate import ROOM, Climate
from tiprig.drivers.sim.world.flaws import Flaws
from tiprig.drivers.sim.world.kinematics import Kinematics
from tiprig.drivers.sim.world.loadcell import LoadCell
from tiprig.drivers.sim.world.logbook import Logbook, Span, moments
from tiprig.drivers.sim.world.models import MODELS
from tiprig.drivers.sim.world.sensors import Triad, digitise
from tiprig.drivers.sim.world.turning import AXES, DEGREE, into_body

EARTH_FIELD = np.array([24.0, 0.0, -39.3])
"""In µT, global frame: about that of northern Spain."""
LOGGER_STEP = 5 / 4096
AVERAGE_SECONDS = 0.1
ANALOG = ("force", "incl_x", "incl_y")
CALIBRATED_IN = {
    "accel": ("acc", "accel"),
    "gyro": ("gyr", "accel", "gyro", "gyro_hand"),
    "mag": ("mag", "mag"),
}
"""By result: the sensor, then the steps from whose captures its bias is found."""


class SimulatedTip:
    """`friction` is 1 on a tip that rubs like the published one; by default 0.5 to 1.

    `defects` makes a really bad tip, with the `bad-...` names of `FAULTS`. On a `day` after day 0
    it has been restarted and has aged. It has warmed up, in a room that is `warmer` than usual.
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
        effects: Effects | None = None,
        day: int = 0,
        warmer: float = 0.0,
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
        effects = effects or Effects()
        self.logbook, self.flaws = Logbook(), Flaws(seed, effects)
        self.climate = Climate(self._rng(f"room on day {day}"), effects["room"], warmer)
        self.triads = self._draw_triads(defects)
        if day:
            jumps = self.flaws.restart(f"on day {day}")
            for name, factors in self.flaws.ageing(day).items():
                self.triads[name].response *= factors[:, None]
                self.triads[name].bias += jumps[name]
        if friction is None:
            friction = 6.0 if "bad-friction" in defects else self._rng("rub").uniform(0.5, 1.0)
        self.load_cell = LoadCell(
            self._rng("force"), friction, self.sheet.force_zero, effects["creep"] / 100
        )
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
        self._thermometer = sensors.Thermometer(self._rng("die"), ROOM + effects["warm-up"])
        if effects.thermometer:
            self.units["temperature"] = "degC"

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
            triads[name] = Triad(
                self._rng(name), part, response, bias, noise, self.flaws.triads[name]
            )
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
        self.logbook.note(time)
        channels: dict[str, Floats] = {}
        kelvin, felt = self.climate.excess(time), true["acc"] @ self.mounting
        for prefix, triad in self.triads.items():
            raw = triad.read(time, true[prefix] @ self.mounting, kelvin, felt)
            channels.update(zip(axes(prefix), raw.T, strict=True))
        wired = [name for name in ANALOG if name in self.units and name not in skip]
        for name, volts in self.analog(wired, time, kinematics).items():
            channels[name] = digitise(volts, LOGGER_STEP, 0, 5)
        if self.model == "v2":
            if "force" in channels:
                channels["force"] = self._averaged(time, channels["force"])
            channels["pressure"] = self._barometer.pascals(time, kinematics.foot[:, 2])
            turned = self._onboard.orientation(time, kinematics.rotation, self.mounting)
            channels.update(zip(("qw", "qx", "qy", "qz"), turned.T, strict=True))
        if "temperature" in self.units:
            channels["temperature"] = self._thermometer.celsius(kelvin)
        units = {name: self.units[name] for name in channels}
        return Recording(time, channels, units, {"source": "The simulated tip"})

    def analog(
        self, names: Iterable[str], time: Floats, kinematics: Kinematics
    ) -> dict[str, Floats]:
        """Volts on some of the `ANALOG` wires, before any converter."""
        hum, kelvin, found = self.flaws.hum(time), self.climate.excess(time), {}
        for name in names:
            if name == "force":
                stuck = 0.0 if kinematics.stuck is None else kinematics.stuck
                volts = self.load_cell.volts(time, kinematics.load + stuck)
            else:
                volts = self.inclinometers[name[-1]].volts(time, kinematics.specific_force)
            found[name] = volts + hum + self.flaws.volts_per_kelvin[name] * kelvin
        return found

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

    def truth(self, spans: Collection[Span] | None = None) -> dict[str, Any]:
        """The hidden coefficients, shaped like a run's results.

        A bias is its mean over the `spans` of its own steps: by default, all that was read.
        """
        found, restarts = {}, [when for when, _ in self.triads["acc"].jumps]
        for step, (prefix, *steps) in CALIBRATED_IN.items():
            time = moments(spans or self.logbook.spans, steps, restarts)
            found[step] = self.triads[prefix].truth(time, self.climate.excess(time))
        found["force"] = self.load_cell.truth()
        if self.inclinometers:
            found["inclinometer"] = {a: part.truth() for a, part in self.inclinometers.items()}
        else:
            found["barometer"] = {"gain": self._barometer.gain}
        return found
