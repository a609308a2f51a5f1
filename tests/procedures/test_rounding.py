import math
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tiprig.procedures.rounding import plus_minus, rounded


@pytest.mark.parametrize(
    ("value", "uncertainty", "text"),
    [
        (100.021468, 0.000791, "100.02147 ± 0.00079"),
        (10.05762, 0.027, "10.058 ± 0.027"),
        (1.23456, 0.0996, "1.23 ± 0.10"),
        (32768.4, 123.0, "32770 ± 120"),
        (-0.00001, 0.05, "0.000 ± 0.050"),
        (2.41234e-9, 3.14e-11, "2.412e-9 ± 0.031e-9"),
        (1.5, 0.0, "1.5 ± 0"),
        (1.5, math.nan, "1.5"),
        (math.nan, math.nan, "–"),
    ],
)
def test_two_digits_of_uncertainty_and_a_value_to_match(value, uncertainty, text):
    assert plus_minus(value, uncertainty) == text


@given(st.floats(-1e30, 1e30), st.floats(1e-30, 1e30))
def test_rounding_moves_neither_number_by_more_than_a_twentieth_of_u(value, uncertainty):
    shown, spread = map(Decimal, rounded(value, uncertainty))
    assert abs(float(spread) - uncertainty) <= 0.0501 * uncertainty
    assert abs(float(shown - Decimal(value))) <= 0.0501 * float(spread)
    assert len(spread.normalize().as_tuple().digits) <= 2
