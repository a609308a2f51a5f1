import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter
from scipy.spatial.transform import Rotation

from tests.procedures.imu_bench import errors, job_of, run_on_bench
from tests.procedures.imu_files import (
    G,
    account,
    directions,
    fit,
    halves,
    measured,
    misses,
    recording,
)
from tiprig.drivers.errors import BadCapture
from tiprig.drivers.formats import write_table
from tiprig.procedures.calibration.mag import steps as mag

# Sesar Gil's thesis, equations 3.61, 3.62, 3.65 and 3.67.
CENTRE = np.array([-0.0153, -0.0612, 0.5129])
QUADRIC = np.array(
    [[249.62, -224.19, 177.53], [-224.19, 249.10, -172.76], [177.53, -172.76, 156.28]]
)
ROOT = np.array([[12.44, -7.52, 6.20], [-7.52, 12.61, -5.79], [6.20, -5.79, 9.18]])
FIELD = 0.1213

SOFT = np.array([[1.1, 0.05, -0.03], [0.05, 0.95, 0.02], [-0.03, 0.02, 0.96]])
SOFT /= np.cbrt(np.linalg.det(SOFT))
HARD = np.array([10.0, -20.0, 50.0])


def cloud(units, noise=0.2):
    jitter = np.random.default_rng(0).normal(0, noise, units.shape)
    return recording(mag=(46 * units @ SOFT + HARD + jitter, "uT"))


def band(half_width, count=2000):
    around, height = np.linspace(0, 40, count), half_width * np.sin(np.linspace(0, 23, count))
    return np.c_[np.cos(around) * np.cos(height), np.sin(around) * np.cos(height), np.sin(height)]


def test_the_thesis_matrix_is_reproduced_from_a_file_with_no_time(cli):
    points = directions(800) @ np.linalg.inv(np.linalg.cholesky(QUADRIC)) + CENTRE
    write_table("tumble.csv", recording(mag=(points, "gauss")))
    found = cli("fit", "mag", "tumble.csv", "--json").json
    assert found["field"] == pytest.approx(FIELD, abs=1e-4)
    assert np.array(found["matrix"]) / found["field"] == pytest.approx(ROOT, abs=0.006)
    assert found["bias"] == pytest.approx(CENTRE, abs=1e-6)


@settings(max_examples=15)
@given(st.integers(0, 1000), st.floats(-6, 4))
def test_any_ellipsoid_becomes_a_sphere(seed, exponent):
    rng = np.random.default_rng(seed)
    axes = Rotation.random(random_state=seed).as_matrix()
    soft = axes * rng.uniform(0.5, 2, 3) @ axes.T * 10**exponent
    hard = rng.normal(0, 5, 3) * 10**exponent
    values = fit(mag, [recording(mag=(directions(300) @ soft + hard, "a.u."))]).values
    assert values["matrix"] @ soft / values["field"] == pytest.approx(np.eye(3), abs=1e-6)
    assert values["bias"] == pytest.approx(hard, abs=1e-6 * 10**exponent)


@pytest.mark.parametrize("noise", [0.001, 0.2])
@pytest.mark.parametrize("half_width", [0.0, 0.03, 0.1, 0.3])
def test_a_nearly_flat_cloud_is_refused_however_small_its_residual(half_width, noise):
    with pytest.raises(BadCapture, match="nearly flat"):
        fit(mag, [cloud(band(half_width), noise)])


def test_a_cluster_or_a_tip_at_rest_is_refused():
    every = directions(4000)
    with pytest.raises(BadCapture, match="coverage"):
        fit(mag, [cloud(every[every[:, 2] > 0.6])])
    with pytest.raises(BadCapture, match=r"clustered|hardly turned"):
        fit(mag, [cloud(np.tile([0.0, 0.0, 1.0], (2000, 1)))])


def test_a_long_rest_and_a_spike_move_nothing():
    usual = fit(mag, [cloud(directions(1000))]).values
    rested = cloud(np.vstack([directions(1000), np.tile([0.6, 0.0, 0.8], (20_000, 1))]))
    rested.channels["mag_x"][500] = 400.0
    result = fit(mag, [rested])
    assert np.all(np.abs(result.values["bias"] - usual["bias"]) < usual["uncertainty"]["bias"])
    assert result.values["coverage"] == usual["coverage"]
    assert "Left out: 1 sample (spikes)" in account(result)


@pytest.mark.parametrize("turn", [(0.02, -0.03, 0.01), (0, 0, np.pi / 2)])
def test_the_dip_angle_aligns_it_with_the_accelerometer(turn):
    attitudes = Rotation.random(1500, random_state=1)
    response = SOFT @ Rotation.from_rotvec(turn).as_matrix()
    tip = recording(
        mag=(attitudes.apply([24, 0, -39.3]) @ response.T + HARD, "uT"),
        acc=(attitudes.apply([0, 0, G]), "m/s^2"),
    )
    values = fit(mag, [tip]).values
    assert values["matrix"] == pytest.approx(np.linalg.inv(response), abs=1e-6)
    assert values["dip"] == pytest.approx(np.degrees(np.arctan2(39.3, 24)))


def test_a_guided_tumble_recovers_the_hidden_coefficients():
    run, truth = run_on_bench(["accel", "mag"], plan="quick")
    values = run.results["mag"].values
    assert run.verdict == "pass"
    assert values["aligned"]
    assert np.abs(errors(values, truth["mag"], "bias")).max() < 0.1
    assert np.abs(errors(values, truth["mag"], "matrix")).max() < 0.008
    moved = {**values, "bias": values["bias"] + 5}
    assert (
        mag.as_found(job_of(run), values)[0].value < 1.5 < mag.as_found(job_of(run), moved)[0].value
    )


def test_a_clipped_tumble_is_refused():
    run, _ = run_on_bench(["mag"], faults=["clipped@mag"])
    assert "'mag_x' is clipped" in run.reasons[0]


def test_hints_fill_in_a_tumble_that_was_too_short(monkeypatch):
    monkeypatch.setattr(mag, "SECONDS", 12.0)
    run, _ = run_on_bench(["mag"])
    monkeypatch.setattr(mag, "HINTS", 0)
    unguided, _ = run_on_bench(["mag"])
    coverage = unguided.results["mag"].values["coverage"] if unguided.results else 0
    assert coverage < 0.75 < run.results["mag"].values["coverage"]


def tumble(seed, count=800):
    """The directions of a smooth random tumble, and a generator for what disturbs it."""
    rng = np.random.default_rng(seed)
    attitudes = Rotation.from_quat(gaussian_filter1d(rng.normal(size=(count, 4)), 4, axis=0))
    return attitudes.apply([0.5, 0, -(0.75**0.5)]), rng


@pytest.mark.parametrize("trouble", ["drift", "uneven field"])
def test_halves_of_a_disturbed_tumble_agree_within_their_uncertainty(trouble):
    ratios = []
    for seed in range(8):
        units, rng = tumble(seed, 1600)
        field = 46 * units @ SOFT + HARD + rng.normal(0, 0.5, units.shape)
        if trouble == "drift":
            field += lfilter([0.015], [1, -0.9995], rng.normal(size=units.shape), axis=0)
        else:
            field += np.sin(2 * units @ rng.normal(size=(3, 3)) + rng.uniform(0, 6, 3))
        ratios += halves(mag, recording(mag=(field, "uT"))).values()
    assert np.mean(np.concatenate(ratios) < 1) > 0.88
    assert np.median(np.concatenate(ratios)) > 0.1


def test_half_a_sphere_gives_a_fit_that_is_less_sure_along_the_missing_side():
    units = tumble(0, 3000)[0]
    values = fit(mag, [cloud(units[units[:, 2] > -0.1])]).values
    assert misses(values, bias=HARD).max() < 1.3
    assert values["uncertainty"]["bias"][2] > 2 * values["uncertainty"]["bias"][:2].max()


def test_a_disturbed_stretch_is_left_out_of_the_fit_but_not_of_the_score():
    tip = cloud(tumble(1, 2000)[0])
    tip["mag_x"][900:920] += 40
    tip["mag_y"][::100] = np.nan
    result = fit(mag, [tip])
    assert result.values["bias"] == pytest.approx(HARD, abs=0.1)
    assert measured(result, "held_out") > 3
    assert "20 rows (a value is missing)" in account(result)
    assert "far from the ellipsoid" in account(result)
    assert "disturbed between" in result.advice[0]
