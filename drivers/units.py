"""Units at the edges: text to SI factors, with the kind of quantity checked.

pint alone reads `g` as gram and 60 rpm as 6.28 Hz, so every conversion names its kind.
"""

import math
import re
from functools import cache
from typing import Any

from tiprig.drivers.errors import InputError

COUNTS = "counts"

SI = {
    "time": "s",
    "frequency": "Hz",
    "length": "m",
    "speed": "m/s",
    "acceleration": "m/s^2",
    "angle": "rad",
    "angular rate": "rad/s",
    "angular acceleration": "rad/s^2",
    "mass": "kg",
    "force": "N",
    "moment": "N*m",
    "force per volt": "N/V",
    "pressure": "Pa",
    "voltage": "V",
    "magnetic field": "T",
    "ratio": "1",
}

_SPELLINGS = {
    "dps": "deg/s",
    "rps": "turn/s",
    "m/s2": "m/s^2",
    "m/s/s": "m/s^2",
    "nm": "N*m",
    "nmm": "N*mm",
    "n.m": "N*m",
    "n.mm": "N*mm",
    "rev": "turn",
    "rev/s": "turn/s",
}
_BY_KIND = {
    "acceleration": {"g": "standard_gravity", "mg": "0.001*standard_gravity"},
    "magnetic field": {"g": "1e-4*T", "gauss": "1e-4*T", "mg": "1e-7*T", "mgauss": "1e-7*T"},
}
_NUMBER = re.compile(r"\s*([-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*", re.DOTALL)


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


@cache
def si_factor(unit: str, kind: str) -> float:
    """The factor from `unit` to the SI unit of `kind`. A unit of another kind is refused."""
    if unit == SI[kind]:
        return 1.0
    text = unit.strip().replace("°", "deg").replace("º", "deg")
    text = _BY_KIND.get(kind, {}).get(text.lower(), _SPELLINGS.get(text.lower(), text))
    refusal = InputError(f"'{unit}' is not a unit of {kind}; expected one such as {SI[kind]}.")
    if not text:
        raise refusal
    try:
        given = _registry().Quantity(_registry().parse_expression(text)).to_root_units()
    except Exception as error:  # pint's parser raises many unrelated types
        raise refusal from error
    wanted = _registry().Quantity(_registry().parse_expression(SI[kind])).to_root_units()
    if given.units != wanted.units:  # root units keep `radian` and `count`; dimensions do not
        raise refusal
    return float(given.magnitude / wanted.magnitude)


def is_kind(unit: str, kind: str) -> bool:
    """Whether `unit` measures `kind`."""
    try:
        si_factor(unit, kind)
    except InputError:
        return False
    return True


def parse_quantity(value: Any, kind: str, bare_unit: str | None = None) -> float:
    """Text such as `9,81 m/s²`, a pint quantity, or a number in `bare_unit`, as SI."""
    if hasattr(value, "magnitude"):
        value = f"{float(value.magnitude)!r} {value.units}"
    match = _NUMBER.fullmatch(str(value).replace("\ufeff", "").replace("−", "-"))
    if match is None or not math.isfinite(number := float(match[1].replace(",", "."))):
        raise InputError(f"'{value}' is not a number; expected one such as '1.5 {SI[kind]}'.")
    unit = match[2] or bare_unit
    if unit is None:
        raise InputError(f"'{value}' has no unit; write it like '{match[1]} {SI[kind]}'.")
    return number * si_factor(unit, kind)
