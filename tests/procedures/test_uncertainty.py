import math

import GTC
import numpy as np
import pytest
from scipy.signal import lfilter

from tiprig.drivers.errors import InputError
from tiprig.procedures import uncertainty
from tiprig.procedures.gravity import local_gravity


@pytest.mark.parametrize("memory", [0.0, 0.9])
def test_the_error_of_a_mean_matches_its_scatter_over_many_series(memory):
    noise = np.random.default_rng(1).normal(size=(400, 2000))
    series = lfilter([1], [1, -memory], noise)
    stated = np.mean([uncertainty.mean_error(one) for one in series])
    assert stated == pytest.approx(series.mean(axis=1).std(), rel=0.1)


def test_the_noise_of_an_rms_matches_its_scatter():
    series = lfilter([1], [1, -0.8], np.random.default_rng(2).normal(size=(300, 1500)))
    found = [uncertainty.rms_measurement("e", one, "N") for one in series]
    stated = np.mean([one.budget["noise"] for one in found])
    assert stated == pytest.approx(np.std([one.value for one in found]), rel=0.15)


def test_real_differences_between_readings_are_not_noise():
    errors = np.array([12.0, 0.0, 0.0])
    found = uncertainty.rms_of_readings("e", errors, np.full(3, 0.01), "%", {})
    reference = GTC.sqrt(sum(GTC.ureal(error, 0.01) ** 2 for error in errors) / 3)
    assert (found.value, found.budget["noise"]) == pytest.approx((reference.x, reference.u))


def test_gtc_agrees_on_an_expanded_uncertainty():
    budget = {"noise": {"x": {"gain": 0.3}}, "plate": {"x": {"gain": 0.2}}}
    values = uncertainty.stated({"x": {"gain": 1.0}}, budget, {"noise": 4})
    total = GTC.ureal(1, 0.3, 4) + GTC.ureal(0, 0.2)
    expanded = GTC.reporting.k_factor(total.df) * total.u
    assert values["uncertainty"]["x"]["gain"] == pytest.approx(expanded)


def test_no_errors_give_a_measurement_that_cannot_pass():
    for measure in (uncertainty.rms_measurement, uncertainty.worst_measurement):
        assert math.isnan(measure("e", np.array([np.nan]), "N").uncertainty)


@pytest.mark.parametrize(
    ("latitude", "height", "published"),
    [(0, 0, 9.780325), (90, 0, 9.832185), (45, 0, 9.806198), (-45, 1000, 9.803112)],
)
def test_gravity_matches_wgs84(latitude, height, published):
    assert local_gravity(math.radians(latitude), height)[0] == pytest.approx(published, abs=3e-6)


def test_bilbao_lies_within_the_stated_uncertainty():
    gravity, expanded = local_gravity(math.radians(43.26), 20)
    assert abs(gravity - 9.804) < expanded < 0.002


@pytest.mark.parametrize(("latitude", "height"), [(43.0, 0), (0.7, 1e5), (math.nan, 0)])
def test_a_place_that_does_not_exist_is_refused(latitude, height):
    with pytest.raises(InputError):
        local_gravity(latitude, height)
