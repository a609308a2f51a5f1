import math

import pint
import pytest

from tiprig.drivers.errors import InputError
from tiprig.drivers.formats.table.text import decode
from tiprig.drivers.units import SI, parse_quantity, si_factor

DEGREE = math.pi / 180


@pytest.mark.parametrize(
    ("kind", "factor", "spellings"),
    [
        ("acceleration", 1, "m/s^2|m/s²|M/S2|m s-2|m·s⁻²|meter / second ** 2"),
        ("acceleration", 9.80665, "g|G"),
        ("acceleration", 9.80665e-3, "mg|MG"),
        ("acceleration", 0.061 * 9.80665e-3, "0.061 mg|0,061*mg"),
        ("angular rate", DEGREE, "°/s|º/s|DPS|deg/sec"),
        ("angular rate", 2 * math.pi / 60, "rpm|RPM"),
        ("force", 9.80665, "kgf|KGF|kp"),
        ("force", 1, "N|n|Newtons"),
        ("moment", 1, "Nm|N·m|N.m|N m"),
        ("moment", 1e-3, "Nmm|N.mm|N·mm"),
        ("time", 1e-3, "ms|MS|msec"),
        ("time", 1e-6, "µs|μs|us"),
        ("magnetic field", 1e-4, "G|gauss"),
        ("magnetic field", 1e-6, "µT|UT"),
        ("pressure", 1e6, "MPa"),
        ("ratio", 0.01, "%"),
    ],
)
def test_spellings(kind, factor, spellings):
    for unit in spellings.split("|"):
        assert si_factor(unit, kind) == pytest.approx(factor, rel=1e-12), unit


@pytest.mark.parametrize(
    ("kind", "units"),
    [
        ("time", "ms us"),
        ("frequency", "kHz"),
        ("length", "mm"),
        ("angle", "deg"),
        ("angular rate", "deg/s"),
        ("angular acceleration", "deg/s^2"),
        ("magnetic field", "uT"),
        ("ratio", "%"),
    ],
)
def test_the_commonest_units_are_exactly_as_pint_has_them(kind, units):
    """A journal is resumed only if its setup is the same to the last digit."""
    registry = pint.get_application_registry()
    for unit in units.split():
        theirs = registry.Quantity(1, unit).to_root_units() / registry(SI[kind])
        assert si_factor(unit, kind) == theirs.to_root_units().magnitude, unit


@pytest.mark.parametrize(
    ("unit", "kind"),
    [
        ("Hz", "angular rate"),
        ("counts", "angle"),
        ("rpm", "frequency"),
        ("kg", "force"),
        ("", "time"),
        ("9**9**9", "ratio"),
        ("0 N", "force"),
        ("1e999 s", "time"),
    ],
)
def test_a_unit_of_another_kind_is_refused(unit, kind):
    with pytest.raises(InputError, match=kind):
        si_factor(unit, kind)


def test_a_rate_with_a_thousands_comma_is_refused():
    with pytest.raises(InputError, match="two ways"):
        parse_quantity("1,000", "frequency", "Hz")


def test_typed_quantities():
    assert parse_quantity("\ufeff 9,804  m/s² ", "acceleration") == 9.804
    assert parse_quantity("−1,5", "length", "mm") == pytest.approx(-0.0015)
    assert parse_quantity("2 1/s", "frequency") == 2


@pytest.mark.parametrize("text", ["1,000.5 N", "1 000 N", "1.000,5 N", "5", "N", "1e999 N"])
def test_a_doubtful_quantity_is_refused(text):
    with pytest.raises(InputError):
        parse_quantity(text, "force")


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"]
)
def test_small_files_decode(encoding):
    assert decode('a = "5 °/s"\r\nb = 1\r'.encode(encoding), "f") == 'a = "5 °/s"\nb = 1\n'


def test_temperature_is_in_celsius_and_other_scales_are_refused():
    assert [si_factor(unit, "temperature") for unit in ("°C", "degC", "0.01 C")] == [1, 1, 0.01]
    for unit in ("K", "°F"):
        with pytest.raises(InputError, match="not a unit of temperature"):
            si_factor(unit, "temperature")
