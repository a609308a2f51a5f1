"""What one corrected reading is worth on a later day, which is far less than `uncertainty` says.

Each part is a 95% bound at the end of the stated range, and they add as a root sum of squares.
"""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from tiprig.drivers.errors import InputError, refused_at
from tiprig.drivers.recording import Floats
from tiprig.drivers.settings import unknown
from tiprig.drivers.units import DEGREE, G, parse_quantity, si_factor
from tiprig.procedures.correct import VECTORS
from tiprig.procedures.fits.force.model import static_force
from tiprig.procedures.fits.tilt.model import TILT_AXES, tilt_from
from tiprig.procedures.setup import Setup

EARTH_FIELD = 50e-6
Values = Mapping[str, Any]


@dataclass(frozen=True)
class Habits:
    """How a sensor moves after its calibration: 95% bounds, in SI. docs/uncertainty.md has the
    source of each default."""

    bias_per_kelvin: float
    gain_per_kelvin: float
    bias_change: float
    """Between one switching on and another, or with time."""
    gain_change: float
    nonlinearity: float = 0.0
    """A share of the range, for what the calibration itself does not see."""
    range: float = 0.0
    """The largest reading, where the calibration does not set it."""


TEMPERATURE_SPAN = 10.0
"""Kelvin either side of the temperature during the calibration."""
G_SENSITIVITY = 0.1 * DEGREE
"""Of a gyroscope, for each g."""
REZEROED_SPAN = 1.0
"""Kelvin by which the tip's temperature may change after its gyroscope's bias is taken again."""
DEFAULTS = {
    "accel": Habits(0.005, 2e-4, 0.15, 0.004, 0.005, 2 * G),
    "gyro": Habits(0.022 * DEGREE, 3e-4, 0.5 * DEGREE, 0.002, 0.0045, 220 * DEGREE),
    "mag": Habits(0.03e-6, 3e-4, 1e-6, 0.004, 0.0),
    "force": Habits(0.2, 2e-4, 2.0, 0.0044),
    "inclinometer": Habits(0.008 * DEGREE, 1.4e-4, 0.1 * DEGREE, 0.001),
}
KINDS = {step: kind for step, (_, kind) in VECTORS.items()}
KINDS |= {"force": "force", "inclinometer": "angle"}


def read_figures(table: Mapping[str, Any]) -> dict[str, float]:
    """`Setup.in_use`, from the `[in_use]` table of a bench file."""
    kinds = {"temperature_span": "kelvin", "gyro_rezeroed": "", "gyro_g_sensitivity": KINDS["gyro"]}
    kinds |= {
        f"{sensor}_{name}": kind if name.startswith(("bias", "range")) else "ratio"
        for sensor, kind in KINDS.items()
        for name, usual in vars(DEFAULTS[sensor]).items()
        if name != "range" or usual
    }
    figures = {}
    for key, given in table.items():
        if key not in kinds:
            raise InputError(f"in_use.{key} is not a known key; {unknown(key, list(kinds))}")
        with refused_at(f"in_use.{key}"):
            figures[key] = _figure(given, kinds[key])
        if figures[key] < 0 or (figures[key] == 0 and key.endswith("_range")):
            raise InputError(f"in_use.{key} is '{given}'; expected more than zero.")
    return figures


def _figure(given: Any, kind: str) -> float:
    if not kind:
        if not isinstance(given, bool):
            raise InputError("expected true or false.")
        return float(given)
    text, kelvins = re.subn(r"/?\s*(K|[°º]C|degC)\s*$", "", str(given))
    if kind != "kelvin":
        return parse_quantity(text, kind)
    if not kelvins:
        raise InputError(f"'{given}' is not in kelvin; write it like '10 K'.")
    return parse_quantity(text, "ratio", "1")


def _habits(sensor: str, setup: Setup) -> Habits:
    usual = vars(DEFAULTS[sensor])
    return Habits(**{n: setup.in_use.get(f"{sensor}_{n}", size) for n, size in usual.items()})


def _span(setup: Setup) -> float:
    return setup.in_use.get("temperature_span", TEMPERATURE_SPAN)


def _ageing(sensor: str, setup: Setup, top: float, to_si: float) -> dict[str, float]:
    """The parts that every sensor has, for readings up to `top`, in a unit worth `to_si`."""
    habits, span = _habits(sensor, setup), _span(setup)
    bias_span, bias_change = span, habits.bias_change
    if sensor == "gyro" and setup.in_use.get("gyro_rezeroed"):
        bias_span, bias_change = min(span, REZEROED_SPAN), 0.0
    return {
        "temperature": math.hypot(
            bias_span * habits.bias_per_kelvin / to_si, span * habits.gain_per_kelvin * top
        ),
        "restarts": math.hypot(bias_change / to_si, habits.gain_change * top),
        "nonlinearity": habits.nonlinearity * top,
    }


def _stated(
    parts: Mapping[str, float], unit: str, top: float, conditions: str, setup: Setup
) -> dict[str, Any]:
    return {
        "bound": math.hypot(*parts.values()),
        "unit": unit,
        "conditions": f"Within {_span(setup):g} K of the temperature of calibration, {conditions}.",
        "range": float(top),
        "parts": {name: float(part) for name, part in parts.items() if part},
    }


def of_triad(
    sensor: str, values: Values, setup: Setup, noise: float = 0.0, nonlinearity: float = 0.0
) -> dict[str, Any]:
    """For each axis of `accel`, `gyro` or `mag`.

    `noise` is the deviation of single corrected samples. `nonlinearity` is the share of the range
    that the calibration saw, which counts where it exceeds the default.
    """
    habits = _habits(sensor, setup)
    if sensor == "mag":
        top, conditions = float(values["field"]), "in the Earth's field, away from iron"
        try:
            to_si = si_factor(values["unit"], KINDS[sensor])
        except InputError:
            to_si = EARTH_FIELD / top
    else:
        top, to_si = habits.range, 1.0
        size = f"{top / G:.3g} g" if sensor == "accel" else f"{top / DEGREE:.3g} °/s"
        conditions = f"on each axis, for readings up to {size}"
    matrix, stated = np.asarray(values["matrix"]), values["uncertainty"]
    per_reading = np.linalg.norm(np.linalg.inv(matrix), axis=1) * stated["matrix"]
    offset = np.linalg.norm(matrix * stated["bias"], axis=1).max()
    parts = {"calibration": math.hypot(top * per_reading.max(), offset), "noise": 2 * noise}
    parts |= _ageing(sensor, setup, top, to_si)
    parts["nonlinearity"] = max(parts["nonlinearity"], nonlinearity * top)
    if sensor == "gyro":
        felt = _habits("accel", setup).range / G
        parts["acceleration"] = felt * setup.in_use.get("gyro_g_sensitivity", G_SENSITIVITY)
        again = "is" if setup.in_use.get("gyro_rezeroed") else "is not"
        conditions += f", where the bias {again} taken again at rest before each walk"
    if not values.get("aligned", "hand_turns" not in values):
        conditions += ", in the sensor's own frame, which may lie 2° or so from the tip's"
    return _stated(parts, values["unit"], top, conditions, setup)


def of_force(
    setup: Setup, top: float, on_the_day: Mapping[str, float], low: float = 0.0
) -> dict[str, Any]:
    """For loads from `low` to `top` newtons. `on_the_day` holds the 95% bounds, in N and by cause,
    of one reading during the calibration: the curve's own, friction, noise."""
    parts = {**on_the_day}
    for name, part in _ageing("force", setup, max(top, -low), 1.0).items():
        parts[name] = math.hypot(parts.get(name, 0.0), part)
    return _stated(parts, "N", top, f"for loads of {low:.0f} to {top:.0f} N along the shaft", setup)


def of_inclinometer(setup: Setup, top: float, on_the_day: Mapping[str, float]) -> dict[str, Any]:
    """As `of_force`, in degrees. The part reads a sine, so its errors grow with the tilt."""
    tilt = min(top, 70.0) * DEGREE
    parts = {**on_the_day}
    for name, part in _ageing("inclinometer", setup, math.sin(tilt), 1.0).items():
        parts[name] = math.hypot(parts.get(name, 0.0), part / math.cos(tilt) / DEGREE)
    return _stated(parts, "deg", top, f"at rest, for tilts up to {tilt / DEGREE:.0f}°", setup)


def tilt_bound(accel: Values) -> float | None:
    """Degrees, at 95%, of the crutch's tilt at rest as the accelerometer gives it.

    None where it was not aligned with the tip, or the result states no `in_use`.
    """
    if "in_use" not in accel or not accel.get("aligned"):
        return None
    return math.degrees(math.atan(accel["in_use"]["bound"] / G))


def shift(sensor: str, older: Values, newer: Values) -> float | None:
    """The most by which two calibrations differ on one reading, in the unit of the bound.

    A sensor has drifted where this exceeds the older bound. None where their units differ.
    """
    if older["input_unit"] != newer["input_unit"]:
        return None
    if sensor == "force":
        readings = _shared_range(older, newer)
        if older["polarity"] != newer["polarity"] or readings is None:
            return None
        return float(np.abs(static_force(readings, older) - static_force(readings, newer)).max())
    if sensor == "inclinometer":
        pairs = [(older[a], newer[a]) for a in TILT_AXES if a in older and a in newer]
        gaps = [
            float(np.abs(tilt_from(readings, old) - tilt_from(readings, new)).max())
            for old, new in pairs
            if (readings := _shared_range(old, new)) is not None
        ]
        return max(gaps, default=None)
    top = newer["field"] if sensor == "mag" else DEFAULTS[sensor].range
    true = newer.get("in_use", {}).get("range", top) * np.vstack([np.eye(3), -np.eye(3)])
    raw = true @ np.linalg.inv(newer["matrix"]).T + newer["bias"]
    read = (raw - older["bias"]) @ np.transpose(older["matrix"])
    if len({(v.get("aligned"), "hand_turns" in v) for v in (older, newer)}) > 1:  # other frames
        return float(np.abs(np.linalg.norm(read, axis=1) - np.abs(true).max()).max())
    return float(np.abs(read - true).max())


def _shared_range(older: Values, newer: Values) -> Floats | None:
    low, high = max(older["range"][0], newer["range"][0]), min(older["range"][1], newer["range"][1])
    return np.linspace(low, high, 50) if low < high else None
