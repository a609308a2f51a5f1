import re

import numpy as np
import pytest

from tests.procedures.estimators.walks import FREE, GRAVITY, RADIUS, case, sensed
from tiprig.drivers.recording import axes
from tiprig.drivers.sim.gait import SCENARIOS, walk
from tiprig.procedures.estimators import estimate, witnesses

WALK = case("handle-0", foot=FREE).recording
LATE = WALK.time > 9
GYRO = axes("gyr")
MISTAKES = {
    "rad/s labelled deg/s": {name: np.radians(WALK[name]) for name in GYRO},
    "gyro axes swapped": {"gyr_x": WALK["gyr_y"], "gyr_y": WALK["gyr_x"]},
    "gyro sign": {"gyr_y": -WALK["gyr_y"]},
    "gyro frozen": {"gyr_y": 0 * WALK["gyr_y"]},
    "force falls with load": {"force": 200 - WALK["force"]},
    "force sticks": {"force": np.where(LATE, 200, WALK["force"])},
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
    assert not [note for note in found.notes if re.search("trust|at rest|disagree|Left out", note)]


@pytest.mark.parametrize("method", ["pitch", "inclinometer"])
def test_an_inclinometer_of_the_wrong_sign_is_noticed(method):
    assert "opposite" in notes(method, incl_y=-WALK["incl_y"])
    assert "opposite" not in notes(method)


def test_a_bias_is_named_by_the_methods_that_it_spoils():
    biased = WALK["gyr_y"] + np.radians(2)
    assert re.search(r"(1\.9|2\.[01]) deg/s at rest", notes("cahrs", gyr_y=biased))
    assert not notes("contact", gyr_y=biased)


def test_a_force_that_never_unloads_corrects_no_pitch_and_says_so():
    assert "nothing corrects" in notes("pitch", force=0 * WALK["force"] + 60)


def test_noise_on_an_unloaded_cell_is_no_spike():
    assert "spikes" not in notes(force=np.random.default_rng(0).normal(size=len(WALK)))


def test_a_force_that_dies_in_mid_walk_is_noticed():
    recording = WALK.rows(WALK.time < 13)
    recording.channels["force"] = recording["force"] * (recording.time < 8)
    assert "no ground contact" in " ".join(estimate(recording).notes)


@pytest.mark.parametrize("method", ["contact", "cahrs", "pitch"])
@pytest.mark.parametrize("offset", [60, 50 * LATE, -40])
def test_a_force_whose_zero_has_moved_gives_the_same_walk(method, offset):
    moved = WALK.rows(slice(None))
    moved.channels["force"] = WALK["force"] + offset
    found, plain = estimate(moved, method), estimate(WALK, method)
    assert found.stances.initial == pytest.approx(plain.stances.initial, abs=3)
    assert np.degrees(found.pitch - plain.pitch).std() < 0.5
    assert found.distance == (plain.distance and pytest.approx(plain.distance, rel=0.01))
    assert "swings with no load" in found.notes[0]


@pytest.mark.parametrize("mistake", MISTAKES)
def test_a_distance_that_the_sensors_dispute_is_withheld(mistake):
    wrong = WALK.rows(slice(None))
    wrong.channels.update(MISTAKES[mistake])
    found = estimate(wrong)
    assert (found.distance, found.path_length) == (None, None)
    assert np.isnan(found.per_cycle["stride_m"]).all()
    assert any("whole distance" in item.what for item in found.account)


@pytest.mark.parametrize(("bias", "withheld"), [(2.5, False), (9, True)])
def test_a_method_that_is_far_from_another_says_so_and_then_gives_no_distance(bias, withheld):
    biased = WALK.rows(slice(None))
    biased.channels["gyr_y"] = WALK["gyr_y"] + np.radians(bias)
    found = estimate(biased, "cahrs")
    assert "methods disagree" in " ".join(found.notes)
    assert (found.distance is None) == withheld


def test_a_sensor_high_on_the_shaft_is_found_there():
    walked = walk("handle-0", 0, GRAVITY, 0.8, RADIUS)
    recording = sensed(walked)[0]
    del recording.channels["force"]
    found = estimate(recording)
    assert (found.cycles, found.distance) == (8, None)
    assert "0.8 m above the foot" in found.notes[-1]
    assert estimate(recording, lever=0.8).distance == pytest.approx(walked.distance, rel=0.02)


def test_a_long_recording_is_heard_on_a_part_and_says_so(monkeypatch):
    monkeypatch.setattr(witnesses, "WHOLE", 10)
    monkeypatch.setattr(witnesses, "EXCERPT", 9)
    assert not notes()
    assert "methods disagree" in notes("cahrs", gyr_y=WALK["gyr_y"] + np.radians(3))
    assert any("9 s from" in item.what for item in estimate(WALK).account)
