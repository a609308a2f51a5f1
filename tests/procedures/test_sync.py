import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tiprig.drivers.errors import BadCapture
from tiprig.procedures.sync import find_delay, find_tap, noise_level, resample


def chirp(time):
    return np.sin(time**2 / 9) + 3 * np.exp(-(((time - 1) / 0.02) ** 2))


@given(st.floats(-5, 5), st.sampled_from([50, 100, 204.8, 1000]))
def test_the_delay_is_found_to_a_twentieth_of_a_sample(delay, rate):
    first, second = np.arange(0, 20, 0.01), np.arange(-1, 19, 1 / rate) + delay + 0.0037
    found = find_delay(first, chirp(first), second, 7 + 40 * chirp(second - delay))
    assert found.seconds == pytest.approx(delay, abs=0.05 / min(rate, 100))
    assert found.correlation > 0.99


def test_a_guess_picks_the_right_period_and_gaps_are_left_out():
    time = np.arange(0, 20, 0.01)
    other = np.sin(2 * np.pi * (time - 3.25))
    other[300:500] = np.nan
    found = find_delay(time, np.sin(2 * np.pi * time), time, other, guess=3.1, reach=0.4)
    assert found.seconds == pytest.approx(3.25, abs=1e-3)


def test_a_flat_signal_cannot_be_synchronised_and_has_no_tap():
    time = np.arange(0, 5, 0.01)
    with pytest.raises(BadCapture, match="never changes"):
        find_delay(time, chirp(time), time, np.ones(500))
    with pytest.raises(BadCapture, match="No tap"):
        find_tap(time, np.random.default_rng(0).normal(size=500))


@pytest.mark.parametrize("sign", [1, -1])
def test_the_first_tap_is_found(sign):
    time = np.arange(0.003, 20, 0.01)
    assert find_tap(time, sign * (chirp(time) + chirp(time - 6))) == pytest.approx(1, abs=0.003)


def test_resampling_never_joins_over_a_gap():
    time = np.array([0.0, 1, 2, 3, 9, 10])
    values = resample(time, 2 * time, np.array([-1, 0.5, 3, 5, 9.5]))
    np.testing.assert_array_equal(values, [np.nan, 1, 6, np.nan, 19])


def test_noise_is_told_from_signal():
    signal = 50 * np.sin(np.arange(5000) / 200) + np.random.default_rng(0).normal(0, 0.3, 5000)
    assert noise_level(signal) == pytest.approx(0.3, rel=0.06)
