import numpy as np
import pytest

from tiprig.procedures.hum import hum, wander


def humming(mains, rate, amplitude, seconds=10):
    time = np.arange(0, seconds, 1 / rate)
    noise = np.random.default_rng(0).normal(0, 0.001, len(time))
    return time, 2.5 + noise + amplitude * np.sin(2 * np.pi * mains * time + 1)


@pytest.mark.parametrize("rate", [100, 128, 1000])
@pytest.mark.parametrize("mains", [50.04, 59.97])
def test_hum_is_named_and_is_no_movement(mains, rate):
    time, volts = humming(mains, rate, 0.01)
    assert hum(time, volts) == pytest.approx(0.01, rel=0.35)
    assert wander(time, volts) < 0.0015
    assert wander(time, volts + 0.002 * time) == pytest.approx(0.016, rel=0.1)


def test_pressing_and_noise_are_no_hum():
    time, volts = humming(50, 100, 0)
    assert hum(time, volts + np.sin(3 * time)) == 0
