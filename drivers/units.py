"""Units at the edges: text to SI factors, with the kind of quantity checked.

pint alone reads `g` as gram and 60 rpm as 6.28 Hz, so every conversion names its kind.
"""

import math
import re
import unicodedata
from functools import cache
from typing import Any

from tiprig.drivers.errors import InputError

COUNTS = "counts"
G = 9.80665
"""Standard gravity, in m/s²."""
DEGREE = math.pi / 180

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
    "temperature": "degC",  # no factor takes kelvin or Fahrenheit to it, so they are refused
}

_SPELLINGS = {
    "time": {
        "s": "sec secs second seconds seg segundos",
        "ms": "msec millis millisecond milliseconds",
        "us": "usec micros microseconds",
        "ns": "",
        "min": "",
        "h": "",
    },
    "frequency": {"Hz": "", "kHz": ""},
    "length": {
        "m": "meters metres",
        "cm": "centimeters centimetres",
        "mm": "millimeters millimetres",
    },
    "speed": {"m/s": ""},
    "acceleration": {
        "m/s^2": "m/s2 m/s/s m/s**2 m/sec2 m/sec^2 ms-2 ms^-2 m*s-2 m*s^-2 mps2",
        "mm/s^2": "mm/s2",
        "g": "g's",
        "mg": "",
    },
    "angle": {"deg": "degs degree degrees grados", "rad": "radian radians", "turn": "rev revs"},
    "angular rate": {
        "deg/s": "dps deg/sec degree/s degrees/s degrees/sec degs-1 deg*s-1 grados/s",
        "mdeg/s": "mdps",
        "rad/s": "rad/sec rads-1 rad*s-1",
        "turn/s": "rps rev/s",
        "rpm": "",
    },
    "angular acceleration": {"deg/s^2": "deg/s2", "rad/s^2": "rad/s2"},
    "mass": {"kg": "", "g": ""},
    "force": {"N": "newton newtons", "kN": "", "kgf": "kp", "lbf": ""},
    "moment": {"N*m": "nm n-m", "N*mm": "nmm n-mm"},
    "force per volt": {"N/V": ""},
    "pressure": {"Pa": "", "hPa": "", "kPa": "", "mbar": "", "bar": ""},
    "voltage": {"V": "volt volts voltios", "mV": "millivolts", "uV": ""},
    "magnetic field": {"T": "", "mT": "", "uT": "", "nT": "", "G": "gauss gs", "mG": "mgauss"},
    "ratio": {"%": ""},
    "temperature": {"degC": "c celsius degreec degreesc deg_c"},
    "raw": {COUNTS: "count cnt lsb cuentas"},
}
"""By kind: each usual unit, and its other spellings in lower case."""
_FACTORS = {
    "time": {"ms": 1e-3, "us": 1e-6},
    "frequency": {"kHz": 1e3},
    "length": {"mm": 1e-3},
    "acceleration": {"g": G, "mg": 1e-3 * G},
    "angle": {"deg": DEGREE},
    "angular rate": {"deg/s": DEGREE},
    "angular acceleration": {"deg/s^2": DEGREE},
    "magnetic field": {"uT": 1e-6, "G": 1e-4, "mG": 1e-7},
    "ratio": {"%": 0.01},
}
"""What pint reads as something else, and what every bench has: pint takes 0.4 s to load."""
_NUMBER = re.compile(r"\s*([-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*", re.DOTALL)
_SCALED = re.compile(r"(\d+[.,]?\d*(?:[eE][-+]?\d+)?) *\*? *([^\W\d].*|°.*)")
_POWER = re.compile(r"(?<=[^\W\d]) *(?:\^|\*\*) *-?\d(?!\d| *\^| *\*\*)")


def _folded(unit: str) -> str:
    text = unicodedata.normalize("NFKC", unit.replace("º", "°")).casefold()
    for sign, plain in (("°", "deg"), ("μ", "u"), ("−", "-"), ("·", "*"), (".", "*"), (" ", "")):
        text = text.replace(sign, plain)
    return text


def usual_unit(unit: str, *kinds: str) -> str | None:
    """The usual spelling of a common unit of these kinds (or any), in any letter case."""
    folded = _folded(unit)
    for kind in kinds or _SPELLINGS:
        for usual, others in _SPELLINGS[kind].items():
            if folded == usual.lower() or folded in others.split():
                return usual
    return None


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


@cache
def si_factor(unit: str, kind: str) -> float:
    """The factor from `unit` to the SI unit of `kind`. A unit of another kind is refused."""
    text = usual_unit(unit, kind) or unit.strip().replace("°", "deg").replace("º", "deg")
    if text == SI[kind]:
        return 1.0
    scaled = _SCALED.fullmatch(text)  # a sensor's step, such as `0.061 mg`
    if scaled and 0 < (step := float(scaled[1].replace(",", "."))) < math.inf:
        return step * si_factor(scaled[2], kind)
    if text in _FACTORS.get(kind, {}):
        return _FACTORS[kind][text]
    refusal = InputError(f"'{unit}' is not a unit of {kind}; expected one such as {SI[kind]}.")
    arithmetic = re.search(r"\^|\*\*|,", _POWER.sub("", text))  # which pint would do
    kinds = {other for other, usual in _SPELLINGS.items() if text in usual}
    if not text or arithmetic or kind == "temperature" or (kinds and kind not in kinds):
        raise refusal
    registry = _registry()
    try:
        given = registry.Quantity(registry.parse_expression(text)).to_root_units()
    except Exception as error:  # pint's parser raises many unrelated types
        raise refusal from error
    wanted = registry.Quantity(registry.parse_expression(SI[kind])).to_root_units()
    # Root units keep `radian` and `count`; dimensions do not.
    if given.units != wanted.units or not 0 < abs(given.magnitude) < math.inf:
        raise refusal
    return float(given.magnitude / wanted.magnitude)


def is_kind(unit: str, kind: str) -> bool:
    """Whether `unit` measures `kind`."""
    try:
        si_factor(unit, kind)
    except InputError:
        return False
    return True


def conversion(unit: str, wanted: str, *kinds: str) -> float:
    """The factor from one unit to another of these kinds (or any); 0 where there is none."""
    if unit == wanted:
        return 1.0
    shared = (kind for kind in kinds or SI if is_kind(unit, kind) and is_kind(wanted, kind))
    return next((si_factor(unit, kind) / si_factor(wanted, kind) for kind in shared), 0.0)


def parse_quantity(value: Any, kind: str, bare_unit: str | None = None) -> float:
    """Text such as `9,81 m/s²`, a pint quantity, or a number in `bare_unit`, as SI."""
    if hasattr(value, "magnitude"):
        value = f"{float(value.magnitude)!r} {value.units}"
    match = _NUMBER.fullmatch(str(value).replace("\ufeff", "").replace("−", "-"))
    if match is None or not math.isfinite(number := float(match[1].replace(",", "."))):
        raise InputError(f"'{value}' is not a number; expected one such as '1.5 {SI[kind]}'.")
    if re.match(r"(?!1 */)[-+\d.,']", match[2]):
        raise InputError(f"'{value}' is not one number; write it with no thousands separator.")
    if kind == "frequency" and re.fullmatch(r"[1-9]\d*,000", match[1]):
        raise InputError(f"'{value}' can be read two ways; write it with no comma.")
    unit = match[2] or bare_unit
    if unit is None:
        raise InputError(f"'{value}' has no unit; write it like '{match[1]} {SI[kind]}'.")
    return number * si_factor(unit, kind)
