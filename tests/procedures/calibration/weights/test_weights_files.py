from functools import partial

import numpy as np
import pytest
from scipy.io import loadmat

from tests.procedures import loading, real_loads
from tests.procedures.loading import measured
from tiprig.drivers.errors import BadCapture
from tiprig.drivers.recording import Recording
from tiprig.procedures.calibration.weights.steps import PROCEDURE
from tiprig.procedures.correct import correct

POUND = 4.4482216152605
LOADS = np.array([0.0, 100, 200, 300, 400, 300, 200, 100, 0])
fitted = partial(loading.fitted, procedure=PROCEDURE)


def table(raw, loads):
    channels = {"force": np.array(raw, float), "ref_force": np.array(loads, float)}
    return Recording(None, channels, {"force": "V", "ref_force": "N"})


def published_volts(load):
    return (797.3736 - np.sqrt(797.3736**2 - 4 * 230.71 * (load + 285.6619))) / (2 * 230.71)


def test_the_published_quadratic_is_recovered():
    values = fitted(table(published_volts(0.95 * LOADS), 0.95 * LOADS)).values
    np.testing.assert_allclose(values["coefficients"], [-285.6619, 797.3736, -230.71])


def test_pontius_through_the_whole_procedure(data):
    y, x = np.loadtxt(data / "nist" / "Pontius.dat", skiprows=60, unpack=True)
    values = fitted(table(x, y)).values
    certified = [0.673565789473684e-03, 0.732059160401003e-06, -0.316081871345029e-14]
    deviations = [0.107938612033077e-03, 0.157817399981659e-09, 0.486652849992036e-16]
    np.testing.assert_allclose(values["coefficients"], certified, rtol=1e-10)
    np.testing.assert_allclose(values["budget"]["noise"]["coefficients"], deviations, rtol=1e-10)


@pytest.mark.parametrize("pounds", [(0, 10, 20, 30, 40), (0, 10, 20, 30, 40, 30, 20, 10, 0)])
def test_a_real_load_cell_shows_its_up_down_gap(data, pounds):
    counts = loadmat(data / "load_cell" / "loadCellCalData.mat")["acquiredData"][:, 3]
    info = {"loads": [POUND * p for p in pounds]}
    result = fitted(Recording(None, {"force": counts}, {"force": "counts"}, info))
    found = np.array(result.tables[0].rows)[:, 1]
    known = [13, 9950, 19848, 29754, 39636, 29727, 19730, 9765, -171]
    np.testing.assert_allclose(found - found[0], np.subtract(known, 13), atol=25)
    gap = measured(result)["hysteresis"]
    assert gap.value == pytest.approx(-185 * 40 * POUND / 39623, abs=0.1)
    assert gap.uncertainty < abs(gap.value) / 3


def test_the_two_halves_of_each_real_recording_agree_within_u(data):
    for pair in real_loads.halves(data).values():
        assert real_loads.gaps(*pair).max() < 1


@pytest.mark.parametrize("listed", [False, True])
def test_hysteresis_and_creep_in_a_staircase(listed):
    load = np.repeat(LOADS, 2000)
    time = np.arange(len(load)) / 100
    sensed = load + 6 * (time >= 100) * (load > 0) + (load == 400) * (time - 90) / 9
    raw = sensed / 250 + np.random.default_rng(0).normal(0, 0.001, len(load))
    staircase = table(raw, load)
    staircase.time = time
    if listed:
        staircase.info["loads"] = LOADS.tolist()
    found = measured(fitted(staircase))
    assert found["hysteresis"].value == pytest.approx(6, abs=0.2)
    assert found["creep"].value == pytest.approx(2, abs=0.15)


def test_a_parabola_that_would_turn_gives_way_to_a_line():
    result = fitted(table([0.1, 0.2, 0.3, 0.5, 2.0], [100, 200, 300, 400, 500]))
    force = correct(table(np.linspace(0.1, 3, 50), [0] * 50), {"force": result.values})["force"]
    assert np.all(np.diff(force) > 0)
    assert "a line was fitted" in " ".join(result.notes)


def test_intervals_hold_the_truth_95_times_in_100():
    rng, truth = np.random.default_rng(0), np.array([-20.0, 260, -8])
    raw = np.tile(np.linspace(0.4, 2, 5), 2)
    loads = np.polyval(truth[::-1], raw)
    fits = [fitted(table(raw + rng.normal(0, 0.002, 10), loads)).values for _ in range(300)]
    held = [abs(v["coefficients"] - truth) < v["uncertainty"]["coefficients"] for v in fits]
    assert 0.93 <= np.mean(held) <= 0.98


@pytest.mark.parametrize(
    ("raw", "loads", "cause"),
    [
        (np.minimum(LOADS, 300) / 250, LOADS, "clipped"),
        (LOADS * 0 + 1, LOADS, "only 0 different"),
        (LOADS * np.nan, LOADS, "all NaN"),
        (LOADS[:2] / 250, LOADS[:2], "only 1 different"),
    ],
)
def test_bad_plateaus_are_refused(raw, loads, cause):
    with pytest.raises(BadCapture, match=cause):
        fitted(table(raw, loads))


def test_a_list_that_does_not_match_the_plateaus_is_refused():
    staircase = table(np.repeat(LOADS, 50) / 250, np.repeat(LOADS, 50))
    staircase.info["loads"] = [0, 100, 200, 300]
    with pytest.raises(BadCapture, match=r"9 steady plateau\(s\), but 4 loads"):
        fitted(staircase)
