import json
import re

import GTC
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from tests.procedures import imu_files as files
from tests.procedures.imu_files import ACC, ACC_LOWER, G, directions, fit, pose_file
from tiprig.drivers.errors import BadCapture, InputError
from tiprig.drivers.formats import write_table
from tiprig.procedures.calibration import triads
from tiprig.procedures.calibration.accel import steps as accel
from tiprig.procedures.fits.inertial import scalar_field
from tiprig.procedures.fits.inertial.still import Still

FACES = np.vstack([np.eye(3), -np.eye(3)])
RING = np.array([[np.cos(a), np.sin(a), 0] for a in np.linspace(0, 6, 16)])


@pytest.fixture
def tip():
    return pose_file(directions(18))


def test_the_fit_command_recovers_known_coefficients_and_says_it_is_unaligned(cli, tip):
    write_table("poses.csv", tip)
    outcome = cli("fit", "accel", "poses.csv", "--gravity", G, "--json")
    assert outcome.json["bias"] == pytest.approx(ACC.bias, abs=1e-3)
    assert outcome.json["matrix"] == pytest.approx(np.linalg.inv(ACC_LOWER), abs=2e-4)
    assert "Not aligned" in outcome.err


@pytest.mark.parametrize(
    ("unit", "factor", "offset"),
    [("g", 1 / 9.80665, 0), ("counts", 418, 0), ("counts", 418, 32768)],
)
def test_any_unit_gives_the_same_calibration_with_no_guess(tip, unit, factor, offset):
    values = fit(accel, [files.rescaled(tip, "acc", unit, factor, offset)]).values
    assert (values["bias"] - offset) / factor == pytest.approx(ACC.bias, abs=1e-3)
    assert values["matrix"] * factor == pytest.approx(np.linalg.inv(ACC_LOWER), abs=2e-4)


@pytest.mark.parametrize("unit", ["", "Hz"])
def test_an_undeclared_or_foreign_unit_is_refused(tip, unit):
    with pytest.raises(InputError, match="unit"):
        fit(accel, [files.rescaled(tip, "acc", unit, 1)])


@settings(max_examples=25)
@given(st.integers(0, 10_000), st.floats(-4, 4), st.floats(-100, 100), st.integers(11, 30))
def test_the_fit_is_exact_for_any_scale_and_offset(seed, exponent, offset, count):
    rng = np.random.default_rng(seed)
    response = 10**exponent * np.tril(np.eye(3) + rng.uniform(-0.2, 0.2, (3, 3)))
    bias = offset * 10**exponent * rng.uniform(-1, 1, 3)
    none = np.zeros(3)
    poses = [Still(response @ (G * up) + bias, none, none, none, 0) for up in directions(count)]
    found = scalar_field.fit_poses(poses)
    triad = scalar_field.to_triad(poses, found, [True] * count, G, scalar_field.Doubts())
    assert triad.response == pytest.approx(response, abs=1e-7 * 10**exponent)
    assert triad.bias == pytest.approx(bias, abs=1e-6 * 10**exponent)


@pytest.mark.parametrize(
    ("ups", "cause"),
    [
        (FACES[:1], "1 distinct pose,"),
        (np.tile(FACES[:5], (3, 1)), "5 distinct poses"),
        (RING, "coplanar"),
        (directions(14) + np.array([0, 0, 3]), "clustered"),
    ],
)
def test_poses_that_cannot_fix_the_fit_are_refused(ups, cause):
    with pytest.raises(BadCapture, match=cause):
        fit(accel, [pose_file(ups)])


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda v: v * np.nan, "all NaN"),
        (lambda v: v * 0, "all zero"),
        (lambda v: v * 0 + 1.5, "frozen"),
        (lambda v: np.clip(v, -8, 8), "clipped"),
        (lambda v: np.roll(v, 200), "time-shifted"),
    ],
)
def test_a_bad_channel_is_named_before_the_fit(tip, spoil, cause):
    tip.channels["acc_y"] = spoil(tip["acc_y"])
    with pytest.raises(BadCapture, match=f"'acc_y'.*{cause}"):
        fit(accel, [tip])


def test_a_pose_held_a_hundred_times_longer_changes_nothing(tip):
    usual = fit(accel, [tip]).values
    long = fit(accel, [pose_file(directions(18), [3.0] * 17 + [300.0])]).values
    for key in ("bias", "matrix"):
        assert np.all(np.abs(long[key] - usual[key]) <= usual["uncertainty"][key] + 1e-12)
    assert long["poses"] == usual["poses"] == 18


def test_a_bad_pose_and_a_spike_are_left_out_and_reported():
    tips = [pose_file([up], seed=number) for number, up in enumerate(directions(18))]
    for number, one in enumerate(tips):
        one.info["source"] = f"p{number}.csv"
    tips[4] = files.rescaled(tips[4], "acc", "m/s^2", 1.02)
    tips[9].channels["acc_x"][150] = 90.0
    result = fit(accel, tips)
    assert result.values["bias"] == pytest.approx(ACC.bias, abs=1e-3)
    assert re.search("Left out: p4.csv.*an outlier", files.account(result))
    assert re.search("p9.csv: Left out: 1 row.*jolted", files.account(result))
    assert files.measured(result, "held_out") == pytest.approx(0.02 * G / 18**0.5, rel=0.05)
    assert "p4.csv" in result.advice[0]
    published = fit(accel, tips, method="published")
    assert np.abs(published.values["bias"] - ACC.bias).max() > 0.01


def test_a_bad_pose_that_cannot_be_told_from_its_opposite_widens_the_uncertainty():
    ups = Rotation.create_group("I").apply([0, 1, (1 + 5**0.5) / 2])
    ups = np.unique(ups.round(6) + 0.0, axis=0)
    tips = [pose_file([up], seed=number) for number, up in enumerate(ups)]
    tips[4] = files.rescaled(tips[4], "acc", "m/s^2", 1.02)
    result = fit(accel, tips)
    assert "too few to do without it" in result.notes[0]
    assert files.misses(result.values, bias=ACC.bias, matrix=np.linalg.inv(ACC_LOWER)).max() < 1


@pytest.mark.parametrize("method", ["best", "published"])
def test_spin_files_align_an_off_centre_sensor(tip, method):
    values = fit(accel, [tip, *files.spin_files()], method=method).values
    assert values["aligned"]
    assert values["matrix"] == pytest.approx(ACC.matrix, abs=4e-4)


def test_gtc_agrees_on_the_budget_of_a_gain():
    """GTC carries each uncertain pose mean and gravity through its own Gauss-Newton step."""
    error, gravity_error = np.full(3, 3e-4), 2.5e-4
    means = G * directions(14) @ ACC_LOWER.T + ACC.bias
    poses = [Still(mean, error, error, error, 0) for mean in means]
    doubts = scalar_field.Doubts(gravity=gravity_error / G)
    triad = scalar_field.to_triad(poses, scalar_field.fit_poses(poses), [True] * 14, G, doubts)
    ours = triads.triad_result(triad, "m/s^2", "m/s^2").values

    lower = np.tril_indices(3)
    unknowns = [GTC.ureal(value, 1) for value in (*np.linalg.inv(ACC_LOWER)[lower], *ACC.bias)]
    gravity = GTC.ureal(G, gravity_error)

    def residual(mean, point):
        matrix = np.zeros((3, 3), object)
        matrix[lower] = point[:6]
        return GTC.sqrt(sum(matrix.dot(mean - np.array(point[6:], object)) ** 2)) - gravity

    slopes = [[GTC.rp.sensitivity(residual(m, unknowns), x) for x in unknowns] for m in means]
    point = [x.x for x in unknowns]
    uncertain = [np.array([GTC.ureal(value, error[0]) for value in mean]) for mean in means]
    steps = np.linalg.pinv(slopes)[0]
    gain = 1 / (
        point[0] - sum(residual(m, point) * w for m, w in zip(uncertain, steps, strict=True))
    )

    assert ours["gains"][0] == pytest.approx(gain.x)
    assert ours["budget"]["gravity"]["gains"][0] == pytest.approx(GTC.component(gain, gravity))
    known = [ours["budget"][source]["gains"][0] for source in ("noise", "gravity")]
    assert np.hypot(*known) == pytest.approx(gain.u, rel=1e-3)


@pytest.mark.parametrize(
    ("name", "bias", "scales"),
    [
        ("imu0", (0.103, 0.097, 0.344), (0.363, 0.315, 0.647)),
        ("imu4", (0.070, 0.036, 0.182), (0.251, 0.286, 0.804)),
    ],
)
def test_mpu9150_gives_the_published_biases(data, name, bias, scales):
    values = fit(accel, [files.mpu9150(data, name)], gravity=9.81).values
    assert values["bias"] == pytest.approx(bias, abs=0.005)
    assert 100 * (values["gains"] - 1) == pytest.approx(scales, abs=0.03)


def test_imu_tk_gives_its_known_answer(data):
    values = fit(accel, [files.imu_tk(data)], gravity=9.81744).values
    assert values["bias"] == pytest.approx((33123.8, 33275.1, 32364.5), abs=1)
    assert 1e3 / values["gains"] == pytest.approx((2.4129, 2.4265, 2.4125), abs=1e-3)


def test_the_six_faces_of_imucal_give_its_published_gains_and_bias(data):
    known = json.loads((data / "imucal" / "example_cal.json").read_text())
    result = fit(accel, [files.imucal(data)], gravity=9.81)
    assert files.misses(result.values, bias=known["b_a"], gains=np.diag(known["K_a"])).max() < 1
    assert result.values["uncertainty"]["gains"].max() < 1
    assert "was not measured" in result.notes[0]


def test_poses_that_disagree_with_none_to_blame_are_reported(tip):
    assert "disagree" not in " ".join(fit(accel, [tip]).notes)
    tip["acc_y"][:] += 0.1 * np.sin(tip.seconds / 4)
    assert "The poses disagree by" in " ".join(fit(accel, [tip]).notes)
