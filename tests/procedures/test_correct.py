import numpy as np
import pytest

from tiprig.drivers.errors import InputError
from tiprig.drivers.recording import Recording
from tiprig.procedures.correct import correct, range_flags

ACCEL = {
    "matrix": [[1, 0.1, 0], [0, 2, 0], [0.5, 0, 1]],
    "bias": [1, 2, 3],
    "input_unit": "m/s^2",
    "unit": "m/s^2",
}
FORCE = {
    "model": "piecewise",
    "input_unit": "V",
    "polarity": 1,
    "knots": [0.1, 1.1, 2.1],
    "forces": [30, 230, 530],
    "range": [0.1, 2.1],
    "dead_zone": 0.04,
}


def table(unit, **channels):
    arrays = {name: np.array(values, float) for name, values in channels.items()}
    return Recording(None, arrays, dict.fromkeys(channels, unit))


def test_a_vector_is_converted_then_corrected_and_its_source_is_untouched():
    g = 9.80665
    raw = table("g", acc_x=[2 / g], acc_y=[4 / g], acc_z=[6 / g], other=[5])
    result = correct(raw, {"accel": ACCEL, "force": FORCE})
    np.testing.assert_allclose(result.vector("acc"), [[1.2, 4, 3.5]])
    assert (result.units["acc_x"], result.units["other"], raw.units["acc_x"]) == ("m/s^2", "g", "g")
    assert result.info["corrected"] == ["acc_x", "acc_y", "acc_z"]


@pytest.mark.parametrize("unit", ["counts", "deg/s", "kg"])
def test_another_kind_of_unit_is_refused(unit):
    with pytest.raises(InputError, match=r"calibration was made for readings in m/s\^2"):
        correct(table(unit, acc_x=[1], acc_y=[1], acc_z=[1]), {"accel": ACCEL})


def test_force_is_zero_at_rest_and_flagged_outside_its_range():
    raw = table("mV", force=[30, 70, 600, 2600, np.nan])
    result = correct(raw, {"force": FORCE})
    np.testing.assert_allclose(result["force"], [0, 15, 130, 680, np.nan])
    assert range_flags(raw, {"force": FORCE})["force"].tolist() == [-1, -1, 0, 1, 0]
    assert "1 of 5 'force' readings are outside the calibrated range" in result.notes[0]


def test_a_missing_sample_does_not_poison_the_friction_state():
    rubbing = FORCE | {"friction": {"widths": [0.2], "low": [10], "high": [10]}}
    result = correct(table("V", force=[0.1, 0.6, np.nan, 1.1, 1.0, 0.6]), {"force": rubbing})
    np.testing.assert_allclose(result["force"], [30, 140, np.nan, 240, 215, 120])


def test_the_published_quadratic_keeps_rising_past_its_peak():
    published = FORCE | {"model": "quadratic", "coefficients": [-285.6619, 797.3736, -230.71]}
    published |= {"range": [0.5, 1.5], "dead_zone": 0.41}
    force = correct(table("V", force=np.linspace(0.5, 3, 26)), {"force": published})["force"]
    assert force[5] == pytest.approx(281.0017)
    assert np.all(np.diff(force) > 0)


def test_tilt_is_in_radians():
    tilt = {"input_unit": "V", "y": {"offset": 2.5, "sensitivity": 2, "mounting": 1.5}}
    result = correct(table("V", incl_y=[3.5, 9], incl_x=[1, 1]), {"inclinometer": tilt})
    np.testing.assert_allclose(np.degrees(result["incl_y"]), [28.5, 88.5])
    assert result.units == {"incl_y": "rad", "incl_x": "V"}
