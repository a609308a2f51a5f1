import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tiprig.procedures.fits.tilt.fit import bad_poses, fit_arcsine, fit_line
from tiprig.procedures.fits.tilt.model import tilt_from

ANGLES = np.arange(-60.0, 61, 10)


def volts(seed, angles=ANGLES):
    wrong = np.random.default_rng(seed).normal(0, 0.05, len(angles))
    return 2.48 + 2.03 * np.sin(np.radians(angles + wrong + 1.2))


@given(st.floats(-4e4, 4e4), st.floats(0.5, 2e4), st.sampled_from([1, -1]), st.floats(-20, 20))
def test_any_offset_sensitivity_and_mounting_are_recovered(offset, size, sign, mounting):
    fit = fit_arcsine(offset + sign * size * np.sin(np.radians(ANGLES + mounting)), ANGLES)
    expected = {"offset": offset, "sensitivity": sign * size, "mounting": mounting}
    assert fit.coefficients == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("fit", [fit_arcsine, fit_line])
def test_left_out_errors_are_those_of_a_fit_without_the_pose(fit):
    raw = volts(0)
    others = [fit(np.delete(raw, i), np.delete(ANGLES, i)).coefficients for i in range(len(raw))]
    errors = [tilt_from(raw[i], axis) - ANGLES[i] for i, axis in enumerate(others)]
    np.testing.assert_allclose(fit(raw, ANGLES).left_out, errors, atol=1e-3)


@given(st.integers(0, 999), st.sets(st.integers(0, 12), max_size=2), st.floats(2, 30))
def test_bad_poses_are_found_and_no_others(seed, which, error):
    typed = ANGLES.copy()
    typed[list(which)] += error
    assert set(bad_poses(volts(seed), typed)) == which


def test_an_occluded_pose_is_found_among_the_published_seven():
    angles = np.arange(-50.0, 41, 15)
    assert list(bad_poses(volts(0, angles), angles + 4 * (angles == -35))) == [1]


def test_intervals_hold_the_truth_95_times_in_100():
    fits = [fit_arcsine(volts(seed), ANGLES) for seed in range(600)]
    errors = np.array([list(fit.coefficients.values()) for fit in fits]) - (2.48, 2.03, 1.2)
    reach = 2.228 * np.sqrt([np.diag(fit.covariance) for fit in fits])  # Student's t, 10 degrees
    np.testing.assert_allclose((np.abs(errors) < reach).mean(axis=0), 0.95, atol=0.025)


def test_intervals_hold_too_where_the_angles_are_exact_and_the_readings_scatter():
    clean = 2.48 + 2.03 * np.sin(np.radians(ANGLES + 1.2))
    noises = np.random.default_rng(0).normal(0, 0.001, (1000, len(ANGLES)))
    fits = [fit_arcsine(clean + noise, ANGLES) for noise in noises]
    errors = np.array([list(fit.coefficients.values()) for fit in fits]) - (2.48, 2.03, 1.2)
    reach = 2.228 * np.sqrt([np.diag(fit.covariance_by_readings) for fit in fits])
    np.testing.assert_allclose((np.abs(errors) < reach).mean(axis=0), 0.95, atol=0.02)
