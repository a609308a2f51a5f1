"""Poses as people really record them: trembling, scattered, tabled, or only on six faces."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.ndimage import gaussian_filter1d

from tests.procedures import imu_files as files
from tests.procedures.imu_files import account, directions, measured, misses
from tiprig.drivers.formats import write_table
from tiprig.procedures.calibration.accel import steps as accel

G = 9.80665
GAINS, BIAS = np.array([1.004, 0.995, 1.002]), np.array([0.03, -0.01, 0.02])
TRUE = {"gains": GAINS / G, "bias": BIAS}
FACES = np.vstack([np.eye(3), -np.eye(3)])
RING = np.array([[np.cos(a), np.sin(a), 0] for a in np.arange(32) * np.pi / 16])


def batches(ups, rows=80, noise=0.002, scatter=0.0, skew=0.0, seed=0, rate=None):
    """A batch of rows for each pose, in g, with the moves between them left out."""
    rng = np.random.default_rng(seed)
    means = ups @ np.array([[1, skew, skew], [0, 1, skew], [0, 0, 1]]) * GAINS + BIAS
    rows, noise = np.resize(rows, len(ups)), np.resize(noise, len(ups))
    samples = np.repeat(means + rng.normal(0, scatter, ups.shape), rows, axis=0)
    samples += rng.normal(size=samples.shape) * np.repeat(noise, rows)[:, None]
    return files.recording(rate and np.arange(len(samples)) / rate, acc=(samples, "g"))


def fit(tip):
    return files.fit(accel, [tip], G)


def test_a_side_that_trembles_weighs_less_but_still_counts():
    ups = np.vstack([np.roll(RING, turn, axis=1) for turn in range(3)])
    noise = np.where(ups @ [1, 1, 1] > -0.3, 0.007, 0.0015)
    result = fit(batches(ups, noise=noise, scatter=0.001, rate=50))
    assert result.values["poses"] == 96
    assert misses(result.values, **TRUE).max() < 1.2
    assert result.values["uncertainty"]["bias"].max() < 0.002
    assert f"{(noise > 0.002).sum()} poses with less weight" in account(result)
    assert measured(result, "noise") == pytest.approx(0.0015 * G, rel=0.1)
    assert "trembled" in result.advice[0]


def test_poses_held_in_a_hand_are_found_among_the_moves():
    ups = directions(24)
    tip = files.pose_file(ups)
    shake = gaussian_filter1d(np.random.default_rng(0).normal(size=(len(tip), 3)), 2, axis=0)
    shake *= 0.4 * (tip["acc_z"] > -2)[:, None]
    for name, own in zip(("acc_x", "acc_y", "acc_z"), shake.T, strict=True):
        tip[name][:] += own
    values = files.fit(accel, [tip]).values
    assert values["poses"] == 24
    assert misses(values, bias=files.ACC.bias).max() < 1.2


def test_a_pose_that_the_rest_cannot_predict_is_no_outlier():
    cap = directions(60)
    ups = np.vstack([cap[cap[:, 2] > 0.1], [0, 0, -1]])
    tip = batches(ups, noise=0.0005)
    tip["acc_z"][:] += 0.01 * tip["acc_z"] ** 4  # a bend, which the upper poses extrapolate badly
    result = fit(tip)
    assert result.values["poses"] == len(ups)
    corrected = (tip.vector("acc")[-80:].mean(axis=0) - result.values["bias"]) @ result.values[
        "matrix"
    ].T
    assert np.linalg.norm(corrected) == pytest.approx(G, abs=0.02)  # 0.5 off without it


@pytest.mark.parametrize("seed", range(6))
def test_poses_that_scatter_more_than_their_noise_are_all_fitted(seed):
    result = fit(batches(directions(30), noise=0.003, scatter=0.0015, seed=seed))
    assert result.values["poses"] == 30
    assert misses(result.values, **TRUE).max() < 1.5
    assert "Assumed: a rate of 100 Hz" in account(result)


def test_a_row_for_each_pose_is_fitted_and_claims_no_noise(cli):
    write_table("rows.csv", batches(directions(30), rows=1, noise=0.0002))
    found = cli("fit", "accel", "rows.csv", "--gravity", G, "--json").json
    assert found["bias"] == pytest.approx(BIAS, abs=3e-4)
    result = fit(batches(directions(30), rows=1, noise=0.0002))
    assert "every row is a still pose" in account(result)
    assert measured(result, "noise") is None


@pytest.mark.parametrize("rows", [1, 300, [310, 510, 250, 430, 650, 380]])
@pytest.mark.parametrize("order", [range(6), [0, 3, 1, 4, 2, 5]])
def test_six_faces_give_gains_and_bias_and_an_uncertainty_that_holds_the_skew(rows, order):
    result = fit(batches(FACES[list(order)], rows, noise=0.001, skew=0.012))
    response = (np.array([[1, 0.012, 0.012], [0, 1, 0.012], [0, 0, 1]]) * GAINS).T / G
    assert misses(result.values, **TRUE, matrix=np.linalg.inv(response)).max() < 1
    assert result.values["bias"] == pytest.approx(BIAS, abs=2e-3 if rows == 1 else 3e-4)
    assert "skew (non-orthogonality) of the x-y, x-z, y-z axes was not measured" in result.notes[0]
    assert measured(result, "nonorthogonality") is measured(result, "held_out") is None


def test_two_circles_leave_one_angle_unmeasured_and_say_which():
    result = fit(batches(np.vstack([RING, np.roll(RING, 1, axis=1)]), skew=0.012))
    wide = result.values["uncertainty"]["matrix"] > 0.01 * G
    assert np.argwhere(wide).tolist() == [[2, 0]]
    assert "of the x-z axes was not measured" in result.notes[0]


def test_the_uncertainty_holds_a_bias_that_drifts_through_three_circles():
    ups = np.vstack([np.roll(RING[::4], turn, axis=1) for turn in range(3)])
    ratios = []
    for seed in range(20):
        tip, rng = batches(ups, noise=0.001, seed=seed, rate=20), np.random.default_rng([seed, 1])
        drift = np.cumsum(rng.normal(0, 3e-5, (len(tip), 3)), axis=0)
        for name, own in zip(("acc_x", "acc_y", "acc_z"), drift.T, strict=True):
            tip[name][:] += own
        ratios.append(misses(fit(tip).values, gains=TRUE["gains"], bias=BIAS + drift.mean(axis=0)))
    assert 0.88 < np.mean(np.array(ratios) < 1) < 1
    assert np.median(ratios) > 0.15


@settings(max_examples=30)
@given(
    st.integers(0, 1000),
    st.sampled_from([("g", 1, 0), ("m/s^2", G, 0), ("mg", 1000, 0), ("counts", 16384, 32768)]),
    st.sampled_from([None, 10.0, 50.0, 1000.0]),
    st.sampled_from([1, 3, 20, 150, (1, 1, 6, 2)]),
    st.floats(0.0002, 0.01),
)
def test_sign_unit_order_stamping_and_noise_do_not_change_the_answer(seed, unit, rate, rows, noise):
    rng, (name, factor, offset) = np.random.default_rng(seed), unit
    signs = rng.choice([-1, 1], 3)
    tip = batches(rng.permutation(directions(20, seed)), rows, noise, seed=seed, rate=rate)
    tip = replace(
        tip, channels={n: s * v for (n, v), s in zip(tip.channels.items(), signs, strict=True)}
    )
    values = fit(files.rescaled(tip, "acc", name, factor, offset)).values
    assert values["poses"] >= 19
    assert (
        misses(values, gains=factor * TRUE["gains"], bias=signs * factor * BIAS + offset).max() < 2
    )
    assert values["uncertainty"]["bias"].max() < factor * (4 * noise / np.min(rows) ** 0.5 + 1e-4)


@pytest.mark.parametrize(
    "name", ["shaky_side", "mild_scatter", "row_per_pose", "six_faces", "even_faces_called_shifted"]
)
def test_the_small_cases_give_their_known_coefficients(cli, data, name):
    path = data.parent / "cases" / "calibration" / f"{name}.csv"
    found = cli("fit", "accel", path, "--gravity", G, "--json").json
    for key, true in TRUE.items():
        assert np.all(np.abs(found[key] - true) <= found["uncertainty"][key])
    assert found["bias"] == pytest.approx(BIAS, abs=1e-3)
