"""The tip's sensors but the load cell, each with errors drawn near the published ones."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tiprig.drivers.recording import Floats
from tiprig.drivers.sim.world.chance import RandomWalk, Wander, scatter
from tiprig.drivers.sim.world.flaws import TriadFlaws
from tiprig.drivers.sim.world.turning import (
    DEGREE,
    STANDARD_GRAVITY,
    X,
    Y,
    Z,
    about,
    from_vector,
    quaternions,
)


def digitise(values: Floats, step: float, low: float, high: float) -> Floats:
    return np.minimum(np.maximum(np.rint(values / step) * step, low), high)


class Lag:
    """A first-order low-pass, exact for a signal that is straight between its samples."""

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._time, self._input, self._behind = -math.inf, 0.0, 0.0

    def __call__(self, time: Floats, values: Floats) -> Floats:
        if not len(time):
            return values
        if time[0] <= self._time:
            self._time = -math.inf
        steps = np.maximum(time - np.append(self._time, time[:-1]), 1e-9) / self._seconds
        decays = np.exp(-steps)
        pushes = (values - np.append(self._input, values[:-1])) * (1 - decays) / steps
        behind, trail = self._behind, []
        for decay, push in zip(decays.tolist(), pushes.tolist(), strict=True):
            behind = decay * behind + push
            trail.append(behind)
        self._time, self._input, self._behind = time[-1], values[-1], behind
        return values - trail


@dataclass(frozen=True)
class Part:
    """A three-axis sensor's data sheet, in `unit`."""

    unit: str
    density: float
    """White noise per root hertz."""
    drift: float
    """Random walk of the bias per root second."""
    step: float
    full_scale: float


class Triad:
    """raw = S·T·M·u + b, with its flaws, drift and noise, in steps and within full scale."""

    def __init__(
        self,
        rng: np.random.Generator,
        part: Part,
        response: Floats,
        bias: Floats,
        noise: float,
        flaws: TriadFlaws,
    ) -> None:
        self.part, self.response, self.bias, self.noise = part, response, bias, noise
        self.flaws = flaws
        self._rng, drift_rng = rng.spawn(2)
        self._drift = RandomWalk(drift_rng, part.drift, 3)
        self.jumps: list[tuple[float, Floats]] = []
        """When the bias jumped at a restart, and by how much."""

    def biases(self, time: Floats, kelvin: Floats) -> Floats:
        found = self._drift(time) + self.bias + kelvin[:, None] * self.flaws.thermal
        for when, jump in self.jumps:
            found[time >= when] += jump
        return found

    def read(self, time: Floats, true: Floats, kelvin: Floats, specific_force: Floats) -> Floats:
        flaws, end = self.flaws, self.part.full_scale
        raw = true @ self.response.T
        share = raw / end
        raw *= 1 + flaws.odd * np.abs(share) ** (flaws.power - 1) + flaws.even * share
        if flaws.per_force is not None:
            raw += specific_force @ flaws.per_force.T
        raw += self.biases(time, kelvin) + self._rng.normal(0, self.noise, raw.shape)
        return digitise(raw, self.part.step, -end, end)

    def truth(self, time: Floats, kelvin: Floats) -> dict[str, Any]:
        """The response is the slope at zero. The bias is its mean over these times, at 0 g."""
        bias = self.biases(time, kelvin).mean(axis=0) if len(time) else self.bias
        return {
            "matrix": np.linalg.inv(self.response).tolist(),
            "bias": bias.tolist(),
            "bias_per_kelvin": self.flaws.thermal.tolist(),
            "nonlinearity": self.flaws.odd.tolist(),
            "gains": np.linalg.cholesky(self.response @ self.response.T).diagonal().tolist(),
            "input_unit": self.part.unit,
            "unit": self.part.unit,
            "noise_density": self.part.density,
            "bias_random_walk": self.part.drift,
        }


def inertial_response(
    rng: np.random.Generator, gains: ArrayLike, skews: ArrayLike, turn: ArrayLike
) -> Floats:
    """S·T·M near a published S, lower triangle of T, and rotation vector of M."""
    skew = np.eye(3)
    skew[np.tril_indices(3, -1)] = scatter(rng, skews, 0.003)
    return np.diag(scatter(rng, gains, 0.003)) @ skew @ from_vector(scatter(rng, turn, 0.004))


def soft_iron(rng: np.random.Generator) -> Floats:
    """A stretch that keeps volume, since no tumble can tell gain from field strength."""
    stretch = scatter(rng, np.zeros((3, 3)), 0.05)
    response = np.eye(3) + (stretch + stretch.T) / 2
    response /= np.cbrt(np.linalg.det(response))
    return response @ from_vector(scatter(rng, np.zeros(3), 0.01))


class Inclinometer:
    """One axis of an SCA100T-D02: an accelerometer across the shaft, 2 V/g, 18 Hz."""

    def __init__(self, rng: np.random.Generator, axis: str, gravity: float, bow: float) -> None:
        self.offset, self.sensitivity = scatter(rng, [2.5, 2.0], 0.015).tolist()
        self.mounting = float(scatter(rng, 0.0, 0.7 * DEGREE))
        across = -X if axis == "y" else Y
        self._direction = (across * math.cos(self.mounting) + Z * math.sin(self.mounting)) / gravity
        self._rng, self._bow, self._lag = rng, bow, Lag(1 / (2 * math.pi * 18))

    def volts(self, time: Floats, specific_force: Floats) -> Floats:
        sine = self._lag(time, specific_force @ self._direction)
        sine = sine + self._bow * np.sin(7 * sine)
        noise = self._rng.normal(0, 0.0007, len(time))  # mostly the logger's own
        return np.clip(self.offset + self.sensitivity * sine + noise, 0.0, 5.0)

    def truth(self) -> dict[str, float]:
        mounting = self.mounting / DEGREE
        return {"offset": self.offset, "sensitivity": self.sensitivity, "mounting": mounting}


class Thermometer:
    """On the IMU's die: fine in its steps, and poor in its zero."""

    def __init__(self, rng: np.random.Generator, settled: float) -> None:
        self._rng, self._settled = rng, float(scatter(rng, settled, 1.0))

    def celsius(self, kelvin: Floats) -> Floats:
        raw = self._settled + kelvin + self._rng.normal(0, 0.05, len(kelvin))
        return digitise(raw, 1 / 16, -40.0, 85.0)


class Barometer:
    """A BMP280 in air at 15 to 25 °C, whose pressure wanders with the weather."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._ground = float(scatter(rng, 101_100.0, 500.0))
        self.gain = float(scatter(rng, 1.0, 0.005))
        self._scale_height = 287.05 * rng.uniform(288.15, 298.15) / STANDARD_GRAVITY
        self._rng, weather_rng = rng.spawn(2)
        self._weather = RandomWalk(weather_rng, 0.2, 1)

    def pascals(self, time: Floats, height: Floats) -> Floats:
        change = self._ground * np.expm1(-height / self._scale_height) + self._weather(time)[:, 0]
        raw = self._ground + self.gain * change + self._rng.normal(0, 1.3, len(time))
        return digitise(raw, 0.16, 30_000.0, 110_000.0)


class OnboardFilter:
    """The module's own orientation, off by the RMS that Brull 2020 measured."""

    ERRORS = (0.73 * DEGREE, 1.08 * DEGREE, 3.47 * DEGREE)

    def __init__(self, rng: np.random.Generator) -> None:
        self._sizes = np.array(self.ERRORS) * rng.uniform(0.7, 1.0, 3)
        self._wanders = [Wander(rng, 0.03, 0.7) for _ in range(3)]

    def orientation(self, time: Floats, rotation: Floats, mounting: Floats) -> Floats:
        """Quaternions that turn the sensor's axes into the global frame."""
        roll, pitch, yaw = (s * w(time) for s, w in zip(self._sizes, self._wanders, strict=True))
        return quaternions(about(Z, yaw) @ rotation @ about(Y, pitch) @ about(X, roll) @ mounting)
