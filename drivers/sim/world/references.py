"""The bench's own errors, drawn from the uncertainties that its bench file states."""

import math
from typing import Any

import numpy as np

from tiprig.drivers.recording import Floats
from tiprig.drivers.sim.world.chance import generator
from tiprig.drivers.sim.world.turning import DEGREE, from_vector

GRAVITY, GRAVITY_UNCERTAINTY = 9.804, 0.0005
LATITUDE, HEIGHT = 43.26, 19
FLIGHT_HEIGHT = 2.04
CHECK_MASS = 40.0
FIXTURE = 0.1 * DEGREE
SEAT, CLAMPING, SEATING = np.sqrt([0.75, 0.1, 0.15])
"""A mounting's tilt comes from the holder's seat, from the tip's clamping in the holder, and from
how the holder is seated this time. These are their shares of its standard deviation."""
STATED = {
    "force_plate": (2.0, "N", 1.0),
    "weights": (0.1, "%", 0.01),
    "clock": (0.005, "%", 0.01),
    "protractor": (0.06, "deg", DEGREE),
    "encoder": (0.02, "deg", DEGREE),
    "markers": (0.05, "deg", DEGREE),
    "stairs": (0.005, "m", 1.0),
    "check_mass": (0.004, "kg", 1.0),
}
"""Expanded uncertainty (k = 2), its unit, and that unit in SI."""


class References:
    """Each error is normal, with half the stated uncertainty as its standard deviation."""

    def __init__(self, seed: int, fixture: float) -> None:
        rng = generator(seed, "references")
        deviation = {name: size * factor / 2 for name, (size, _, factor) in STATED.items()}
        self.stated = {name: f"{size:g} {unit}" for name, (size, unit, _) in STATED.items()}
        self.stated["fixture"] = f"{2 * fixture / DEGREE:.6g} deg"
        self.gravity = float(rng.normal(GRAVITY, GRAVITY_UNCERTAINTY / 2))
        self.daq_clock = float(rng.normal(0, deviation["clock"]))
        self.protractor = float(rng.normal(0, deviation["protractor"]))
        self.weights = float(rng.normal(0, deviation["weights"]))
        self.stairs = float(rng.normal(0, deviation["stairs"] / FLIGHT_HEIGHT))
        self.markers = from_vector(rng.normal(0, deviation["markers"], 3))
        sine, cosine = rng.normal(0, deviation["encoder"], 2)
        self.encoder = (math.hypot(sine, cosine), math.atan2(cosine, sine))
        self.mounting_deviation = fixture
        self.fixture = {axis: rng.normal(0, SEAT * fixture, 3) for axis in "xyz"}
        """How the seat for each axis holds the crutch askew, as a rotation vector."""
        self._plate = rng.normal(0, deviation["force_plate"], 2)
        self.check_mass = float(rng.normal(0, deviation["check_mass"]))

    def plate_error(self, load: Floats) -> Floats:
        """Smooth in the load, the same size at every load, and out of the reach of zeroing."""
        phase = load * (np.pi / 1000)
        return (self._plate[0] * np.cos(phase) + self._plate[1] * np.sin(phase)) * np.tanh(
            load / 20
        )

    def truth(self) -> dict[str, Any]:
        return {
            "gravity": self.gravity,
            "daq_clock_error": self.daq_clock,
            "protractor_error_deg": self.protractor / DEGREE,
            "weights_error": self.weights,
            "fixture_deg": {axis: (turn / DEGREE).tolist() for axis, turn in self.fixture.items()},
        }
