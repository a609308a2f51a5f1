import numpy as np
import pytest

from tiprig.drivers.errors import BadCapture, InputError
from tiprig.drivers.recording import Recording
from tiprig.procedures.estimators.two_crutches.weight_bearing import crutch_load, on_the_legs


def pressing(peak, unit="N", rate=100, start=0.0):
    """Half a sine of one second in every two, four times."""
    time = np.arange(0, 9, 1 / rate)
    force = peak * np.maximum(np.sin(np.pi * (time - 1)), 0)
    return Recording(time + start, {"force": force}, {"force": unit})


def test_each_stance_has_its_times_and_loads():
    each = crutch_load(pressing(3000)).per_stance()
    assert each["start"] == pytest.approx([1, 3, 5, 7], abs=0.011)
    assert each["cycle_time"][:-1] == pytest.approx(2)
    for name, share in (("peak", 1), ("mean", 2 / np.pi), ("rms", 0.5**0.5)):
        assert each[name] == pytest.approx(3000 * share, rel=0.015)


def test_a_spike_is_neither_a_peak_nor_a_stance():
    recording = pressing(300)
    recording["force"][[50, 150]] = 2000
    load = crutch_load(recording)
    assert load.spikes == 2
    assert load.per_stance()["peak"] == pytest.approx([300] * 4, rel=1e-3)


def test_weight_bearing_is_what_the_crutches_leave_at_any_rate_and_unit():
    left, right = pressing(200), pressing(100 / 9.80665, "kgf", rate=50)
    share = on_the_legs(crutch_load(left), crutch_load(right), 800)
    assert share[[50, 150]] == pytest.approx([1, 500 / 800])


def test_volts_and_separate_clocks_are_refused():
    left = crutch_load(pressing(200))
    with pytest.raises(InputError, match="unit of 'force' is V"):
        on_the_legs(left, crutch_load(pressing(2, "V")), 800)
    with pytest.raises(BadCapture, match="do not overlap"):
        on_the_legs(left, crutch_load(pressing(200, start=100)), 800)
