import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tests.drivers.sim.world.published_force import published_method
from tiprig.drivers.sim.effects import Effects
from tiprig.drivers.sim.world.kinematics import Kinematics
from tiprig.drivers.sim.world.tip import SimulatedTip

G = 9.804
OFF = Effects("off")


def held(tip, seconds, angles=(0, 0, 0), rate=(0, 0, 0), load=0.0, height=0.0, start=0.0):
    """`angles` are yaw, pitch and roll in degrees; `load` may be a function of time."""
    time = start + np.arange(round(seconds * tip.rate)) / tip.rate
    rotation = Rotation.from_euler("ZYX", angles, degrees=True).as_matrix()
    force = load(time) if callable(load) else np.full(len(time), load)
    rows = (rotation, rate, G * rotation[2], (0, 0, height))
    columns = (np.repeat(np.array([row], float), len(time), axis=0) for row in rows)
    return tip.sense(time, Kinematics(*columns, force, force > 0))


@pytest.mark.parametrize("model", ["v1", "v2"])
def test_the_truth_undoes_what_the_sensors_do(model):
    tip = SimulatedTip(7, model, effects=OFF)
    raw, truth = held(tip, 20, (40, 30, -50), rate=(1, -2, 3)), tip.truth()
    turn = Rotation.from_euler("ZYX", (40, 30, -50), degrees=True).inv()
    for step, prefix, expected, tolerance in (
        ("accel", "acc", turn.apply([0, 0, G]), 0.001),
        ("gyro", "gyr", (1, -2, 3), 1e-4),
        ("mag", "mag", turn.apply([24, 0, -39.3]), 0.05),
    ):
        corrected = truth[step]["matrix"] @ (raw.vector(prefix).mean(axis=0) - truth[step]["bias"])
        assert tip.mounting @ corrected == pytest.approx(expected, abs=tolerance)


def test_tips_scatter_about_the_published_one():
    truths = [SimulatedTip(seed).truth() for seed in range(100)]
    for step, key, published, spread in (
        ("accel", "gains", (1.0009, 1.0027, 1.0049), 0.003),
        ("accel", "bias", (0.1840, 0.1104, 0.0828), 0.05),
        ("gyro", "gains", (1.0082, 0.9888, 1.0047), 0.003),
        ("gyro", "bias", (-0.0025, -0.0306, -0.0610), 0.01),
    ):
        drawn = np.array([truth[step][key] for truth in truths])
        assert drawn.mean(axis=0) == pytest.approx(published, abs=spread / 3)
        assert drawn.std(axis=0) == pytest.approx(spread, rel=0.25)
    thesis = (
        np.diag([1.0009, 1.0027, 1.0049])
        @ [[1, 0, 0], [0.0007, 1, 0], [0.0113, -0.0028, 1]]
        @ [[0.9999, -0.0022, 0.0153], [0.0026, 0.9998, -0.0208], [-0.0153, 0.0208, 0.9997]]
    )
    mean = np.mean([np.linalg.inv(truth["accel"]["matrix"]) for truth in truths], axis=0)
    assert mean == pytest.approx(thesis, abs=0.0015)


def test_a_seed_draws_the_tip_that_it_drew_in_the_first_release():
    truth = SimulatedTip(7, effects=Effects("worst")).truth()
    for found, released in (
        (truth["accel"]["gains"], [0.999969958, 1.000344647, 1.002101891]),
        (truth["accel"]["bias"], [0.248548395, 0.024400258, 0.170177189]),
        (truth["gyro"]["matrix"][0], [0.992966775, 0.016128583, -0.010723299]),
        (truth["gyro"]["bias"], [0.000103495, -0.028931655, -0.069217696]),
        (truth["mag"]["bias"], [-5.478842786, -4.009688856, 57.416543514]),
        (truth["force"]["knots"][300], 1.328700505),
        (truth["force"]["friction_level"], 0.592791777),
        (truth["inclinometer"]["y"]["mounting"], -0.176831577),
    ):
        assert found == pytest.approx(released, abs=1e-9)


def test_noise_steps_and_full_scale_are_the_data_sheets():
    raw = held(SimulatedTip(0), 30, rate=(20, 0, 0))
    assert raw["acc_x"].std() == pytest.approx(90e-6 * 9.80665 * math.sqrt(50), rel=0.05)
    assert np.degrees(raw["gyr_x"]).std() == pytest.approx(0.007 * math.sqrt(50), rel=0.05)
    assert np.diff(np.unique(raw["acc_x"])).min() == pytest.approx(0.244e-3 * 9.80665)
    assert np.degrees(raw["gyr_z"]) == pytest.approx(500)


def test_a_true_bias_is_its_mean_in_its_own_step():
    tip = SimulatedTip(0, effects=Effects("g-sensitivity=off"))
    tip.logbook.enter("gyro")
    calibrating = held(tip, 60, start=5000).vector("gyr").mean(axis=0)
    tip.logbook.enter("force")
    later = held(tip, 60, start=50_000).vector("gyr").mean(axis=0)
    assert tip.truth()["gyro"]["bias"] == pytest.approx(calibrating, abs=4e-5)
    assert np.abs(later - calibrating).max() > 4e-4


def test_the_gyro_bias_walks():
    drifts = [
        held(tip, 20, start=2500).vector("gyr").mean(0) - held(tip, 20).vector("gyr").mean(0)
        for tip in map(SimulatedTip, range(20))
    ]
    assert np.degrees(drifts).std() == pytest.approx(4e-4 * 50, rel=0.25)


@pytest.mark.parametrize(("axis", "angles"), [("y", (0, 35, 0)), ("x", (0, 0, 35))])
def test_the_inclinometer_gives_the_sine(axis, angles):
    tip = SimulatedTip(1)
    truth = tip.truth()["inclinometer"][axis]
    sine = (held(tip, 2, angles)[f"incl_{axis}"].mean() - truth["offset"]) / truth["sensitivity"]
    assert math.degrees(math.asin(sine)) - truth["mounting"] == pytest.approx(35, abs=0.01)


def test_the_published_force_method_gives_the_published_error_and_lines():
    results = [published_method(seed, friction=1.0) for seed in range(12)]
    assert np.mean([np.sqrt(np.mean(e**2)) for _, e in results]) == pytest.approx(8.78, abs=0.5)
    slopes = np.mean([lines[:, 0] for lines, _ in results], axis=0)
    assert slopes == pytest.approx([149.102, 325.658, 257.714], rel=0.1)


def reading(tip, volts):
    return np.interp(volts, tip.truth()["force"]["knots"], tip.truth()["force"]["forces"])


def test_friction_is_a_loop_that_widens_with_the_load():
    gaps = []
    for tip in (SimulatedTip(seed, friction=1.0) for seed in range(6)):
        force = reading(tip, held(tip, 20, load=lambda t: 600 - 60 * np.abs(t - 10))["force"])
        gaps.append([force[2000 - row] - force[row] for row in (170, 670)])
    low, high = np.mean(gaps, axis=0)
    assert 5 < low < 0.7 * high < 30


def test_without_friction_there_is_a_dead_zone_and_some_creep():
    tip = SimulatedTip(0, friction=0.0)
    assert held(tip, 1, load=15.0)["force"].mean() == pytest.approx(0.03, abs=0.001)
    force = reading(tip, held(tip, 100, load=400.0, start=1)["force"])
    assert force[10:60].mean() == pytest.approx(400, abs=0.3)
    assert force[-500:].mean() == pytest.approx(401.6, abs=0.2)


@pytest.mark.parametrize("model", ["v1", "v2"])
def test_reading_in_pieces_changes_nothing(model):
    def load(time):
        return 250 + 200 * np.sin(3 * time)

    whole, tip = held(SimulatedTip(3, model), 4, load=load), SimulatedTip(3, model)
    pieces = [held(tip, 0.5, load=load, start=start / 2) for start in range(8)]
    for name, values in whole.channels.items():
        assert np.concatenate([piece[name] for piece in pieces]) == pytest.approx(values), name


def test_tip_v2_lags_in_force_and_has_a_barometer_and_its_own_angles():
    tip = SimulatedTip(0, "v2", friction=0.0)
    ground = held(tip, 200, (30, 10, -20), load=lambda time: 300 + 200 * (time % 2))
    assert not ground.has("incl_y")
    assert reading(tip, ground["force"][50::100]).mean() == pytest.approx(500 - 8.8, abs=2)
    own = Rotation.from_quat(np.column_stack([ground[n] for n in ("qx", "qy", "qz", "qw")]))
    errors = (own * Rotation.from_matrix(tip.mounting.T)).as_euler("ZYX", True) - (30, 10, -20)
    assert np.sqrt(np.mean(errors**2, axis=0)) == pytest.approx([3.47, 1.08, 0.73], rel=0.35)
    upstairs = held(tip, 5, height=8.16, start=200)
    assert ground["pressure"][-250:].mean() - upstairs["pressure"].mean() == pytest.approx(
        96, abs=4
    )
