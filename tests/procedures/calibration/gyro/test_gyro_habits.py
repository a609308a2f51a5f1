"""Turns as people really make them: by hand, once round, about an upright axis, and too far."""

import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from tests.procedures import imu_files as files
from tests.procedures.imu_files import ACC, GYR, G, account, fit, measured, misses, without
from tiprig.drivers.errors import BadCapture, InputError
from tiprig.drivers.recording import join
from tiprig.procedures.calibration.gyro import steps as gyro

GAINS = np.diag(np.linalg.cholesky(GYR.response @ GYR.response.T))
OVERSHOT = (362, 367, 364)


def hand_turn(axis, degrees=360, tilt=0, lever=0.05, rate=100, gyr=GYR, seed=0):
    """Four seconds of turning between rests, about an axis `tilt` degrees from upright."""
    rng = np.random.default_rng([seed, axis])
    time = np.arange(10 * rate) / rate
    phase, whole = 2 * np.pi * np.clip((time - 3) / 4, 0, 1), np.radians(degrees)
    angle = whole * (phase - np.sin(phase)) / (2 * np.pi)
    speed, push = whole * (1 - np.cos(phase)) / 4, whole * np.sin(phase) * np.pi / 8
    along, side, other = np.roll(np.eye(3), -axis, axis=0)
    up = np.cos(np.radians(tilt)) * along + np.sin(np.radians(tilt)) * side
    force = G * Rotation.from_rotvec(np.outer(-angle, along)).apply(up)
    force += lever * (np.outer(push, other) - np.outer(speed**2, side))
    return files.recording(
        time,
        acc=(ACC.read(force, rng), "m/s^2"),
        gyr=(gyr.read(np.outer(speed, along), rng), "rad/s"),
        ref_angle=(np.degrees(angle), "deg"),
    )


@pytest.mark.parametrize("lever", [0.0, 0.05, 0.3])
@pytest.mark.parametrize("degrees", [360, -720])
def test_hand_turns_about_an_upright_axis_give_the_gains(lever, degrees):
    result = fit(gyro, [without(hand_turn(n, degrees, lever=lever), "ref") for n in range(3)])
    assert result.values["gains"] == pytest.approx(GAINS, abs=3e-4)
    assert account(result).count("whole turn") == 3


@pytest.mark.parametrize(
    ("lacking", "tilt"), [("acc", 0), ("nothing", 0), ("ref", 90), ("ref", 30)]
)
def test_an_overshoot_is_measured_by_the_encoder_or_by_gravity(lacking, tilt):
    tips = [without(hand_turn(n, far, tilt), lacking) for n, far in enumerate(OVERSHOT)]
    values = fit(gyro, tips).values
    assert values["gains"] == pytest.approx(GAINS, abs=1e-3)
    assert 360 * np.array(values["turns"]) == pytest.approx(OVERSHOT, abs=0.5)
    assert misses(values, gains=GAINS).max() < 1
    assert values["uncertainty"]["gains"].max() < 2e-3


@pytest.mark.parametrize("repeats", [1, 4])
def test_with_no_witness_the_uncertainty_allows_for_how_people_stop(repeats):
    tips = [without(hand_turn(n, far), "ref") for n, far in enumerate(OVERSHOT)] * repeats
    values = fit(gyro, tips).values
    assert 0.5 < misses(values, gains=GAINS).max() < 1


def test_counts_with_no_witness_are_refused_with_the_cure():
    tips = [files.rescaled(without(hand_turn(n), "ref"), "gyr", "counts", 939) for n in range(3)]
    with pytest.raises(BadCapture, match="nominal worth as the unit"):
        fit(gyro, tips)


def test_one_file_of_several_turns_is_cut_at_its_rests():
    turns = [hand_turn(axis, way * 360) for axis in range(3) for way in (1, -1)]
    whole = join([replace(without(t, "ref"), time=t.time + 10 * n) for n, t in enumerate(turns)])
    values = fit(gyro, [whole]).values
    assert values["turns"] == [1, -1] * 3
    assert values["gains"] == pytest.approx(GAINS, abs=3e-4)


def test_the_real_hand_turns_of_imucal_give_its_published_gains(data):
    known = json.loads((data / "imucal" / "example_cal.json").read_text())
    values = fit(gyro, [files.imucal(data)]).values
    per_degree = np.linalg.norm(np.linalg.inv(values["matrix"]), axis=1) * np.pi / 180
    assert per_degree == pytest.approx(np.diag(known["K_g"]), rel=0.012)
    assert misses(values, bias=known["b_g"]).max() < 1.5


def test_a_file_for_each_sensor_is_joined_by_its_times_and_unsigned_counts_are_no_bias():
    tip = files.pose_file(np.random.default_rng(3).permutation(files.directions(14)))
    rates = files.rescaled(without(tip, "acc"), "gyr", "counts", 3755, 32768)
    result = fit(gyro, [without(tip, "gyr"), rates])
    assert result.values["gains"] / 3755 == pytest.approx(GAINS, abs=5e-4)
    assert measured(result, "bias") == pytest.approx(np.degrees(GYR.bias[2]), rel=0.01)
    assert "32768 counts stand for zero" in account(result)
    with pytest.raises(InputError, match="no 'gyr_x' channel"):
        fit(gyro, [without(tip, "gyr").rows(slice(1, None)), rates])


def bent(tip, power, size=0.003):
    """Its gain grows with the speed, by `size` at 500°/s."""
    for name, bias in zip(("gyr_x", "gyr_y", "gyr_z"), GYR.bias, strict=True):
        tip[name][:] += (
            size * (tip[name] - bias) * np.abs((tip[name] - bias) / np.radians(500)) ** power
        )
    return tip


@pytest.mark.parametrize("power", [1, 2])
def test_two_speeds_show_the_nonlinearity_and_one_speed_allows_for_it(power):
    def spins(speed):
        return [bent(tip, power) for tip in files.spin_files(True, turns=8.4, speed=speed)]

    fast, both = fit(gyro, spins(220)), fit(gyro, spins(100) + spins(220))
    expected = 0.3 * (0.44**power - 0.2**power)
    assert measured(both, "nonlinearity") == pytest.approx(expected, abs=0.03)
    assert measured(fast, "nonlinearity") is None
    errors = [np.abs(result.values["gains"] - GAINS).max() for result in (fast, both)]
    assert errors[1] < errors[0] / 2
    assert max(misses(result.values, gains=GAINS).max() for result in (fast, both)) < 1.2


def test_a_shaking_motor_does_not_tilt_the_spin_axes():
    tips = files.spin_files(True, askew=(0.01, 0.01, 0))
    calm = fit(gyro, tips).values["matrix"]
    for tip in tips:
        for name in ("acc_x", "acc_y", "acc_z"):
            tip[name][:] += 0.55 * np.sin(2 * np.pi * 23 * tip.time) * (np.abs(tip.time - 23) < 20)
    assert fit(gyro, tips).values["matrix"] == pytest.approx(calm, abs=5e-4)


def test_the_bias_is_that_at_zero_g_however_the_poses_lean():
    ups = files.directions(60)
    tip = files.pose_file(np.random.default_rng(0).permutation(ups[ups[:, 2] > -0.4])[:20])
    for rate, force in (("gyr_x", "acc_z"), ("gyr_y", "acc_x")):
        tip[rate][:] += np.radians(0.1) * tip[force] / G
    values = fit(gyro, [tip]).values
    assert values["bias"] == pytest.approx(GYR.bias, abs=1e-4)
    assert values["gains"] == pytest.approx(GAINS, abs=5e-4)


@settings(max_examples=15)
@given(
    st.integers(0, 1000),
    st.sampled_from([("rad/s", 1), ("deg/s", 180 / np.pi), ("counts", 3755)]),
    st.sampled_from([25, 100, 400]),
    st.floats(2e-4, 5e-3),
)
def test_sign_unit_order_stamping_and_noise_do_not_change_the_answer(seed, unit, rate, noise):
    rng, part = np.random.default_rng(seed), replace(GYR, noise=noise)
    angles = rng.choice([-1, 1], 3) * rng.uniform(170, 800, 3)
    tips = [hand_turn(n, angles[n], rate=rate, gyr=part, seed=seed) for n in rng.permutation(3)]
    tips[0].channels["ref_angle"] = -tips[0]["ref_angle"] % 360
    result = fit(gyro, [replace(files.rescaled(t, "gyr", *unit), time=t.time + 1e9) for t in tips])
    assert misses(result.values, gains=unit[1] * GAINS, bias=unit[1] * GYR.bias).max() < 2
    assert result.values["uncertainty"]["gains"].max() < 0.01 * unit[1]
    assert account(result).count("the sign of ref_angle") == 1


@pytest.mark.parametrize("name", ["upright", "overshoot"])
def test_the_small_cases_give_gains_of_one(cli, data, name):
    paths = [data.parent / "cases" / "calibration" / f"{name}_{axis}.csv" for axis in "xyz"]
    gains = cli("fit", "gyro", *paths, "--json").json["gains"]
    assert np.radians(gains) == pytest.approx(1, abs=3e-4)
