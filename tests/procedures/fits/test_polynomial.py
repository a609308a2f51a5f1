import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tiprig.drivers.errors import BadCapture
from tiprig.procedures.fits.polynomial import fit_polynomial


@pytest.mark.parametrize(("name", "degree"), [("Norris", 1), ("Pontius", 2)])
def test_nist_certified_values_to_nine_digits(data, name, degree):
    text = (data / "nist" / f"{name}.dat").read_text()
    certified = np.array(re.findall(r"^ +B\d +(\S+) +(\S+)", text, re.MULTILINE), float)
    y, x = np.loadtxt(text.splitlines()[60:], unpack=True)
    fit = fit_polynomial(x, y, degree)
    np.testing.assert_allclose(fit.coefficients, certified[:, 0], rtol=1e-10)
    np.testing.assert_allclose(fit.deviations, certified[:, 1], rtol=1e-10)


@given(st.lists(st.floats(-10, 10), min_size=3, max_size=3), st.floats(-1e4, 1e4))
def test_a_parabola_is_recovered_wherever_it_lies(coefficients, start):
    x = np.linspace(0, 9, 10)
    y = np.polyval(coefficients, x)
    np.testing.assert_allclose(fit_polynomial(x + start, y, 2)(x + start), y, atol=1e-5)


def test_too_few_different_readings_are_refused():
    with pytest.raises(BadCapture, match="3 different readings"):
        fit_polynomial(np.array([1.0, 1, 2, 2]), np.arange(4.0), 2)
