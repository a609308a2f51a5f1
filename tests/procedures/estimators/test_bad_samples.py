import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.procedures.estimators.walks import FREE, GRAVITY, LEVER, case, rms, sensed
from tiprig.drivers.errors import InputError
from tiprig.drivers.recording import join
from tiprig.drivers.sim.gait import wave
from tiprig.procedures.estimators import METHODS, Tuning, estimate

SHORT = case("handle-0", seconds=12).recording


def pitch_error(trial, found, where=slice(None)):
    return rms((np.degrees(found.pitch) - trial.angles[1])[where])


@pytest.mark.parametrize("start", [1000, 1030, 1060, 1090, 1120])
@pytest.mark.parametrize("length", [3, 12, 60, 250])
def test_a_gap_spoils_nothing_after_it(start, length):
    trial = case(time=np.delete(np.arange(2500), slice(start, start + length)) / 100)
    found = trial.estimate()
    assert pitch_error(trial, found) < 0.15
    assert found.distance < trial.walk.distance * 1.02
    assert found.distance > trial.walk.distance - (0.25 if length < 15 else 1.2 + length / 100)
    assert any("1 gap" in note for note in found.notes) == (length > 15)


@pytest.mark.parametrize("method", ["contact", "cahrs", "pitch", "vqf"])
@pytest.mark.parametrize("bad", [np.nan, np.inf, 1e30])
def test_bad_readings_are_bridged_if_few_and_blank_if_many(method, bad):
    trial = case("corridor", seconds=25)
    trial.recording.channels["gyr_y"][[0, 700, *range(900, 1000)]] = bad
    trial.recording.channels["mag_x"][1500:1600] = np.nan
    found = trial.estimate(method)
    assert list(np.flatnonzero(np.isnan(found.pitch))) == [0, *range(900, 1000)]
    assert pitch_error(trial, found, slice(1300, None)) < (0.15 if method == "contact" else 1.4)


def test_uneven_sampling():
    time = np.cumsum(np.random.default_rng(0).uniform(0.004, 0.016, 2500))
    trial = case(time=time)
    assert max(trial.errors(trial.estimate())) < 0.15
    assert trial.distance_error(trial.estimate()) < 1
    assert max(trial.errors(trial.estimate("vqf"))) < 1


@pytest.mark.parametrize("fault", ["bursts", "wild", "restart", "missing", "epoch"])
def test_faulty_time_stamps(fault):
    trial = case(foot=FREE)
    time = trial.recording.time.copy()
    if fault == "bursts":
        time = np.repeat(time[::4], 4)[: len(time)]
    elif fault == "restart":
        time[1200:] -= 12
    elif fault == "epoch":
        time += 1.7e9
    else:
        time[[600, 1400]] = (1e6, -5) if fault == "wild" else np.nan
    trial.recording.time = time
    found = trial.estimate()
    assert pitch_error(trial, found) < 0.15
    assert bool(found.notes) == (fault != "epoch")


def test_waving_falls_back_to_vqf_and_says_so():
    found = estimate(sensed(wave(0, GRAVITY, LEVER, 20))[0])
    assert (found.method, found.cycles, found.distance) == ("vqf", 0, None)
    assert "fell back to VQF" in found.notes[-1]


def test_a_long_time_in_the_air_counts_for_no_distance():
    trial = case("handle-0", foot=FREE)
    found = trial.estimate(tuning=Tuning(force_threshold=25.2))
    trial.recording.channels["force"][800:1250] = 0
    lifted = trial.estimate(withhold=False)
    assert lifted.distance < found.distance - 3
    assert "1 stride from the distance" in lifted.notes[-1]
    assert max(trial.errors(lifted)) < 0.15
    assert trial.estimate().distance is None  # the IMU saw the steps that the force missed


def test_standing_between_two_walks_adds_no_distance():
    trial = case("handle-0")
    still = trial.recording.rows(np.tile(np.arange(-100, 0), 30))
    still.time = trial.recording.time[-1] + np.arange(1, 3001) / 100
    found = estimate(join([trial.recording, still]), foot_radius=0.02)
    assert trial.distance_error(found) < 0.2
    assert len(found.strides) == 8


@pytest.mark.parametrize("unit", ["V", "counts", ""])
def test_a_raw_force_finds_the_same_stances(unit):
    raw = SHORT.rows(slice(None))
    raw.channels["force"], raw.units["force"] = 0.4 + raw["force"] / 300, unit
    found = estimate(raw)
    assert found.stances.initial == pytest.approx(estimate(SHORT).stances.initial, abs=2)
    assert found.indicators["peak_load_raw"] == pytest.approx(280 / 300, rel=0.1)
    with pytest.raises(InputError, match="unit of force"):
        estimate(raw, body_weight=700)


@pytest.mark.parametrize("value", [0.0, 500.0, np.nan])
def test_a_dead_load_cell_gives_way_to_the_imu(value):
    dead = SHORT.rows(slice(None))
    dead.channels["force"] = np.full(len(dead), value)
    found = estimate(dead)
    assert found.cycles == estimate(SHORT).cycles
    assert "from the IMU" in found.notes[-1]


@pytest.mark.parametrize(
    ("prefix", "unit", "factor", "message"),
    [
        ("acc", "counts", 1, "--calibration"),
        ("gyr", "V", 1, "--calibration"),
        ("acc", "", 1, "no unit"),
        ("acc", "m/s^2", 1 / 9.8, "Check its unit"),
        ("gyr", "rad/s", 57.3, "Check its unit"),
        ("gyr", "rad/s", np.nan, "holds no readings"),
    ],
)
def test_readings_that_cannot_be_right_are_refused(prefix, unit, factor, message):
    wrong = SHORT.rows(slice(None))
    for axis in "xyz":
        wrong.channels[f"{prefix}_{axis}"] = wrong[f"{prefix}_{axis}"] * factor
        wrong.units[f"{prefix}_{axis}"] = unit
    with pytest.raises(InputError, match=message):
        estimate(wrong)


def test_milliseconds_taken_for_seconds_are_refused():
    slow = SHORT.rows(slice(None))
    slow.time = slow.time * 1000
    with pytest.raises(InputError, match="unit of time"):
        estimate(slow)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("method", [name for name in METHODS if name != "onboard"])
@given(spans=st.lists(st.tuples(st.integers(0, 1199), st.integers(1, 150)), max_size=5))
def test_any_scraps_of_a_walk_give_an_answer_or_a_sentence(method, spans):
    kept = np.zeros(len(SHORT), bool)
    for start, length in spans:
        kept[start : start + length] = True
    try:
        found = estimate(SHORT.rows(kept), method)
    except InputError:
        assert kept.sum() < 10
    else:
        assert np.isfinite(found.pitch).all() or method == "force"
        assert all(len(column) == found.cycles for column in found.per_cycle.values())
