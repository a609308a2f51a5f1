import numpy as np
import pytest

from tests.procedures import imu_files as files
from tiprig.drivers.errors import InputError
from tiprig.procedures import in_use
from tiprig.procedures.calibration.accel import steps as accel
from tiprig.procedures.calibration.gyro import steps as gyro
from tiprig.procedures.setup import Setup


@pytest.fixture(scope="module")
def accelerometer():
    return files.fit(accel, [files.pose_file(files.directions(14))]).values


def test_the_default_bound_holds_the_change_of_one_real_accelerometer(accelerometer):
    assert 0.15 < accelerometer["in_use"]["bound"] < 0.3
    assert accelerometer["in_use"]["unit"] == "m/s^2"


def test_the_parts_own_figures_replace_the_defaults(accelerometer):
    names = ("gain_per_kelvin", "gain_change", "nonlinearity")
    table = {f"accel_{name}": "0 %" for name in names}
    table |= {"temperature_span": "20 °C", "accel_bias_per_kelvin": "2 mg/K"}
    setup = Setup(in_use=in_use.read_figures(table | {"accel_bias_change": "30 mg"}))
    found = in_use.of_triad("accel", accelerometer, setup)
    assert found["bound"] == pytest.approx(0.05 * 9.80665, rel=1e-3)  # 40 and 30 mg
    assert "Within 20 K" in found["conditions"]


def test_taking_the_gyroscopes_bias_again_narrows_its_bound_and_is_said():
    values = files.fit(gyro, files.spin_files(turns=4.4)).values
    again = in_use.of_triad("gyro", values, Setup(in_use={"gyro_rezeroed": 1.0}))
    assert again["bound"] < 0.95 * values["in_use"]["bound"]
    assert "is taken again" in again["conditions"]
    assert "is not taken again" in values["in_use"]["conditions"]


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ({"accel_bias_chnage": "1 mg"}, "did you mean 'accel_bias_change'"),
        ({"accel_bias_change": "1 N"}, "not a unit of acceleration"),
        ({"gyro_gain_change": "-1 %"}, "more than zero"),
        ({"temperature_span": 10}, "not in kelvin"),
        ({"gyro_rezeroed": "yes"}, "true or false"),
    ],
)
def test_a_mistake_in_the_table_names_its_key(table, cause):
    with pytest.raises(InputError, match=f"in_use.{next(iter(table))}.*{cause}"):
        in_use.read_figures(table)


def test_the_shift_between_calibrations_is_that_of_a_reading_at_the_end_of_the_range():
    old = {"matrix": np.eye(3), "bias": np.zeros(3), "input_unit": "m/s^2", "aligned": True}
    new = old | {"matrix": np.diag([1, 1 / 1.01, 1]), "bias": np.array([0, 0.05, 0])}
    assert in_use.shift("accel", old, new) == pytest.approx(0.05 + 0.02 * 9.80665)
    assert in_use.shift("accel", old, new | {"input_unit": "counts"}) is None
    turned = old | {"matrix": np.roll(np.eye(3), 1, axis=0), "aligned": False}
    assert in_use.shift("accel", old, turned) == pytest.approx(0, abs=1e-12)
