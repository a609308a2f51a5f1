"""Local gravity from a site's position."""

import math
from typing import Any

from tiprig.drivers.errors import InputError

EQUATOR = 9.7803253359
SOMIGLIANA = 0.00193185265241
ECCENTRICITY_SQUARED = 0.00669437999013
FREE_AIR_GRADIENT = 3.086e-6
ON_EARTH = (9.76, 9.835)
"""From the highest equatorial summit to the poles, in m/s²."""
ANOMALY = 1e-4
"""Relative expanded uncertainty allowed for the rock and terrain, which the formula ignores."""


def local_gravity(latitude: float, height: float) -> tuple[float, float]:
    """WGS 84 normal gravity less the free-air term, and its expanded uncertainty, in m/s².

    `latitude` is in radians, and `height` in metres above sea level.
    """
    if not abs(latitude) <= math.pi / 2:
        raise InputError(
            f"A latitude of {math.degrees(latitude):g} deg does not exist; "
            "give one from -90 to 90 deg."
        )
    if not -500 <= height <= 9000:
        raise InputError(
            f"A height of {height:g} m is not on the ground; give one from -500 to 9000 m "
            "above sea level, or give gravity itself."
        )
    sine_squared = math.sin(latitude) ** 2
    at_sea_level = (
        EQUATOR
        * (1 + SOMIGLIANA * sine_squared)
        / math.sqrt(1 - ECCENTRICITY_SQUARED * sine_squared)
    )
    gravity = at_sea_level - FREE_AIR_GRADIENT * height
    return gravity, ANOMALY * gravity


def site_gravity(
    typed: float | None, uncertainty: float | None, latitude: float | None, height: float | None
) -> dict[str, Any]:
    """The fields of `Setup`, from a typed value, a place, or both: which must then agree."""
    if latitude is None or height is None:
        facts = {"gravity": typed, "gravity_uncertainty": uncertainty or 0.0}
        return facts | {"gravity_source": "typed, with no latitude and height to check it by"}
    by_place, anomaly = local_gravity(latitude, height)
    place = f"latitude {math.degrees(latitude):g}° and height {height:g} m"
    if typed is None:
        facts = {"gravity": by_place, "gravity_uncertainty": anomaly}
        return facts | {"gravity_source": f"computed from {place} (WGS 84)"}
    if abs(typed - by_place) > allowed_gap(uncertainty or 0.0):
        raise InputError(
            f"gravity is given as {typed:g} m/s², but {place} give {by_place:.4f} m/s². "
            "One of them is mistyped: check that gravity is your own site's, not a textbook's, "
            "and that the latitude is not the longitude."
        )
    return {
        "gravity": typed,
        "gravity_uncertainty": uncertainty or 0.0,
        "gravity_by_place": by_place,
        "gravity_source": f"typed, and checked against {place}",
    }


def allowed_gap(uncertainty: float) -> float:
    """In m/s², between a typed gravity of this expanded uncertainty and that of its place."""
    return math.hypot(uncertainty, 2 * ANOMALY * EQUATOR)
