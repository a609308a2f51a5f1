"""Local gravity from a site's position."""

import math

from tiprig.drivers.errors import InputError

EQUATOR = 9.7803253359
SOMIGLIANA = 0.00193185265241
ECCENTRICITY_SQUARED = 0.00669437999013
FREE_AIR_GRADIENT = 3.086e-6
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
