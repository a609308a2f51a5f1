import numpy as np
import pytest

from tests.procedures.force_bench import trial
from tests.procedures.loading import fitted
from tiprig.drivers.recording import Recording
from tiprig.procedures.validation.barometer import PROCEDURE, altitude


def test_a_hectopascal_is_eight_and_a_half_metres():
    assert np.diff(altitude(np.array([101325.0, 101225.0]))) == pytest.approx(8.47, abs=0.01)


def test_four_flights_give_about_the_published_error():
    done = trial("barometer", tip="v2")
    values = done.values("barometer")
    assert done.run.verdict == "pass"
    assert 0.1 < values["rms_error"] < 0.45
    assert values["gain"] == pytest.approx(done.world.truth()["barometer"]["gain"], abs=0.04)


def test_heights_that_disagree_with_the_stairs_fail():
    def taller(simulated):
        ask = simulated.bench.desk.ask

        def climb(prompt):
            prompt.params["height"] *= 2
            return ask(prompt)

        simulated.bench.desk.ask = climb

    assert trial("barometer", tip="v2", prepare=taller).run.verdict == "fail"


@pytest.mark.parametrize(
    ("fault", "cause"),
    [("frozen@barometer", "frozen"), ("nan@barometer", "all NaN"), ("idle-operator", "one floor")],
)
def test_a_bad_climb_is_refused(fault, cause):
    run = trial("barometer", tip="v2", faults=[fault]).run
    assert (run.verdict, run.results) == ("refused", {})
    assert cause in run.reasons[0]


def test_it_needs_the_height_of_the_stairs():
    run = trial("barometer", setup={"flight_height": None}, tip="v2").run
    assert "flight_height" in run.reasons[0]


def test_a_climb_from_a_file():
    height = 3 + np.repeat([0.0, 2, 4, 6, 4, 2, 0], 100)
    hectopascals = 950 * np.exp(-1.05 * height / 8580) + np.random.default_rng(0).normal(
        0, 0.01, 700
    )
    climb = Recording(
        None, {"pressure": hectopascals, "ref_z": height}, {"pressure": "hPa", "ref_z": "m"}
    )
    assert fitted(climb, procedure=PROCEDURE).values["gain"] == pytest.approx(1.05, abs=0.005)


def test_the_gain_s_stated_noise_is_its_scatter_under_wandering_weather():
    rng, landings = np.random.default_rng(0), 2.0 * np.array([0, 1, 2, 3, 4, 3, 2, 1, 0])
    gains, stated = [], []
    for _ in range(150):
        read = np.repeat(landings + np.cumsum(rng.normal(0, 0.07, 9)), 10)
        pressure = 1e5 * np.exp(-read / 8580) + rng.normal(0, 0.01, 90)
        channels = {"pressure": pressure, "ref_z": np.repeat(landings, 10)}
        climb = Recording(None, channels, {"pressure": "Pa", "ref_z": "m"})
        values = fitted(climb, procedure=PROCEDURE).values
        gains.append(values["gain"])
        stated.append(values["budget"]["noise"]["gain"])
    assert np.std(gains) == pytest.approx(np.sqrt(np.mean(np.square(stated))), rel=0.15)
