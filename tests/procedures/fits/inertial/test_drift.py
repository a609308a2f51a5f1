import numpy as np
import pytest

from tiprig.procedures.fits.inertial.drift import BiasTrack, walk_covariance
from tiprig.procedures.fits.inertial.still import Still


def test_the_covariance_of_means_is_that_of_their_samples():
    spans = np.array([[1, 5], [2, 3], [4, 9], [10, 10], [1, 5.0]])
    times = spans[:, :1] + np.diff(spans) * (np.arange(200) + 0.5) / 200
    sampled = np.minimum(times[:, None, :, None], times[None, :, None, :]).mean(axis=(2, 3))
    assert walk_covariance(spans) == pytest.approx(sampled, abs=1e-3)


def test_no_drift_is_charged_for_a_span_that_was_all_rest():
    small = np.full(3, 1e-6)
    rests = [Still(np.full(3, n % 2), small, small, small, 0, "", 50.0 * n, 40.0) for n in range(4)]
    track = BiasTrack(rests)
    inside, between = track.mean(np.array([[30.0, 70.0]])), track.mean(np.array([[70.0, 80.0]]))
    assert inside.value == pytest.approx(1)
    assert inside.drift < 1e-6 * between.drift
