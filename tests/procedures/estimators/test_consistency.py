import numpy as np
import pytest

from tests.procedures.estimators.walks import case
from tiprig.drivers.recording import axes
from tiprig.drivers.sim.gait import SCENARIOS
from tiprig.procedures.estimators import estimate

WALK = case("handle-0").recording
LATE = WALK.time > 9
GYRO = axes("gyr")
MISTAKES = {
    "rad/s labelled deg/s": {name: np.radians(WALK[name]) for name in GYRO},
    "gyro axes swapped": {"gyr_x": WALK["gyr_y"], "gyr_y": WALK["gyr_x"]},
    "gyro sign": {"gyr_y": -WALK["gyr_y"]},
    "gyro frozen": {"gyr_y": 0 * WALK["gyr_y"]},
    "force falls with load": {"force": 200 - WALK["force"]},
    "force sticks": {"force": np.where(LATE, 200, WALK["force"])},
    "force zero drifts": {"force": WALK["force"] + 50 * LATE},
    "force late": {"force": np.roll(WALK["force"], 30)},
}


def notes(method="contact", **channels):
    recording = WALK.rows(slice(None))
    recording.channels.update(channels)
    return " ".join(estimate(recording, method).notes)


@pytest.mark.parametrize("method", ["contact", "cahrs", "pitch"])
@pytest.mark.parametrize("mistake", MISTAKES)
def test_sensors_that_contradict_each_other_are_not_passed_in_silence(mistake, method):
    assert "Do not trust" in notes(method, **MISTAKES[mistake])


def test_half_the_sample_rate_is_noticed():
    slow = WALK.rows(slice(None))
    slow.time = 2 * slow.time
    assert "sample rate" in estimate(slow).notes[-1]


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_a_sound_walk_brings_no_warning(scenario):
    found = case(scenario, rate=50, seconds=15).estimate("cahrs")
    assert not [note for note in found.notes if "trust" in note or "at rest" in note]


@pytest.mark.parametrize("method", ["pitch", "inclinometer"])
def test_an_inclinometer_of_the_wrong_sign_is_noticed(method):
    assert "opposite" in notes(method, incl_y=-WALK["incl_y"])
    assert "opposite" not in notes(method)


def test_a_bias_is_named_by_the_methods_that_it_spoils():
    biased = WALK["gyr_y"] + np.radians(2)
    assert "2.0 deg/s at rest" in notes("cahrs", gyr_y=biased)
    assert not notes("contact", gyr_y=biased)


def test_a_force_that_never_unloads_corrects_no_pitch_and_says_so():
    assert "nothing corrects" in notes("pitch", force=WALK["force"] + 60)


def test_noise_on_an_unloaded_cell_is_no_spike():
    assert "spikes" not in notes(force=np.random.default_rng(0).normal(size=len(WALK)))


def test_a_force_that_dies_in_mid_walk_is_noticed():
    recording = WALK.rows(WALK.time < 13)
    recording.channels["force"] = recording["force"] * (recording.time < 8)
    assert "no ground contact" in estimate(recording).notes[-1]
