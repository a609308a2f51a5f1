"""From an inclinometer's reading to an angle."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from tiprig.drivers.recording import Floats

TILT_AXES = ("x", "y")

_PREAMBLE = "# With the coefficients of the axis, x or y; raw is in input_unit, angle in deg.\n"
TILT_FORMULAS = {
    "arcsine": _PREAMBLE
    + "angle = degrees(asin(min(max((raw - offset) / sensitivity, -1), 1))) - mounting",
    "line": _PREAMBLE + "angle = intercept + slope * raw",
}


def tilt_from(raw: Floats, axis: Mapping[str, Any]) -> Floats:
    """Degrees, given one axis's coefficients."""
    if "slope" in axis:
        return axis["intercept"] + axis["slope"] * raw
    sine = np.clip((raw - axis["offset"]) / axis["sensitivity"], -1, 1)
    return np.degrees(np.arcsin(sine)) - axis["mounting"]
