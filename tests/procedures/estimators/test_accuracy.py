"""A quick sample of the accuracy targets. benchmarks/estimators_accuracy.py runs them all."""

import numpy as np
import pandas as pd
import pytest

from tests.procedures.estimators import public
from tests.procedures.estimators.walks import FREE, STRAIGHT, WALKING, case, rms
from tiprig.procedures.estimators import Tuning, estimate, in_crutch_frame


@pytest.mark.parametrize("rate", [50, 100])
@pytest.mark.parametrize("scenario", WALKING)
def test_contact_and_cahrs_meet_their_targets(scenario, rate):
    trial = case(scenario, seed=rate + len(scenario), rate=rate)
    ours = trial.estimate()
    assert max(trial.errors(ours)) < 0.15
    assert trial.inclination(ours.quaternion) < trial.inclination(trial.estimate("vqf").quaternion)
    assert trial.distance_error(ours) < 0.5
    assert ours.cycles == len(trial.walk.cycles.initial)
    if scenario in STRAIGHT:
        published = trial.estimate("cahrs")
        assert np.all(np.less(trial.errors(published), [0.84, 0.46]))
        assert trial.distance_error(published) < 3.1


@pytest.mark.parametrize("scenario", ["out-and-back", "handle-90", "patient-4"])
def test_contact_finds_the_stances_without_a_force(scenario):
    trial = case(scenario, seed=1)
    found = trial.estimate(without=["force"])
    assert "from the IMU" in found.notes[0]
    assert found.time[found.stances.initial] == pytest.approx(trial.walk.cycles.initial, abs=0.2)
    assert max(trial.errors(found)) < 0.15
    assert trial.distance_error(found) < 0.5


@pytest.mark.parametrize("rate", [50, 100])
def test_contacts_are_timed_from_the_first_swing_to_the_last_stance(rate):
    trial = case("circle", seed=6, rate=rate, foot=FREE)
    found, cycles = trial.estimate("cahrs"), trial.walk.cycles
    assert found.time[found.stances.initial] == pytest.approx(cycles.initial, abs=0.03)
    assert found.time[found.stances.terminal] == pytest.approx(cycles.terminal, abs=0.1)


def test_a_rolling_foot_reads_short_unless_its_radius_is_given():
    trial = case("corridor")
    assert -2 < 100 * (trial.estimate(foot_radius=0).distance / trial.walk.distance - 1) < -0.5


@pytest.mark.parametrize("start", [0, 455, 470, 545])
def test_contact_finds_a_gyro_bias_even_with_no_opening_rest(start):
    trial = case(time=np.arange(start, 2300) / 100)
    bias = np.array([0.02, -0.03, -0.06])
    for axis, offset in zip("xyz", bias, strict=True):
        trial.recording.channels[f"gyr_{axis}"] += offset
    found = trial.estimate()
    assert found.gyro_bias[1000, :2] == pytest.approx(bias[:2], abs=0.002)
    assert found.gyro_bias[1000, 2] == pytest.approx(bias[2], abs=0.01 if start else 0.001)
    assert max(trial.errors(found)) < 0.15


def test_a_steel_beam_moves_neither_tilt_nor_yaw():
    trial = case("magnetic")
    found = trial.estimate()
    assert found.pitch == pytest.approx(trial.estimate(magnetometer=False).pitch, abs=1e-12)
    assert rms((np.degrees(found.yaw) - trial.angles[0] + 180) % 360 - 180) < 2


def test_the_pitch_estimator_recovers_after_a_turn_and_the_gyro_does_not():
    trial = case()
    back = trial.recording.time > trial.walk.cycles.terminal[8] + 0.1
    errors = {
        method: rms((np.degrees(trial.estimate(method).pitch) - trial.angles[1])[back])
        for method in ("pitch", "gyro", "accel", "inclinometer")
    }
    assert errors.pop("pitch") < 1.4
    assert min(errors.values()) > 5


@pytest.mark.parametrize("scenario", ["handle-0", "handle-45", "handle-90", "zigzag", "circle"])
def test_the_advance_plane_follows_the_walk_not_the_handle(scenario):
    trial = case(scenario, seed=3)
    found = trial.estimate()
    off = found.per_cycle["heading_deg"] - np.degrees(trial.walk.cycles.heading)
    assert rms((off + 180) % 360 - 180) < 8
    if scenario.startswith("handle"):
        assert found.indicators["anteroposterior_initial_deg"] == pytest.approx(-17, abs=1.5)
        assert found.indicators["lateromedial_peak_deg"] == pytest.approx(6, abs=1.5)


def test_the_high_pass_takes_out_an_offset_in_acceleration():
    trial = case("corridor")
    trial.recording.channels["acc_x"][450:] += 0.25
    held = {"mu_stance": 0.0, "mu_swing": 0.0}
    plain, filtered = (
        trial.distance_error(trial.estimate("cahrs", tuning=Tuning(**held, high_pass=on)))
        for on in (False, True)
    )
    assert filtered < plain / 2


@pytest.mark.parametrize("name", public.BROAD)
def test_broad_falls_back_and_is_no_worse_than_online_vqf(data, name):
    found, ours, online = public.broad(data, name)
    assert (found.method, found.distance) == ("vqf", None)
    assert "No ground contact" in found.notes[0]
    assert ours <= online


@pytest.mark.parametrize(("foot", "listed"), [("left", 37.53), ("right", 39.01)])
def test_gaitmap_strides_match_the_markers(data, foot, listed):
    found, ours, _, whole = public.gaitmap(data, foot)
    assert ours.sum() == pytest.approx(listed, rel=0.02)
    assert found.distance == pytest.approx(whole, rel=0.02)


def test_crutch_pair_gives_its_eight_stances_and_no_spike_as_a_peak(data):
    for _, recording in public.crutch_pair(data):
        found = estimate(in_crutch_frame(recording, [[0, 0, 1], [0, 1, 0], [-1, 0, 0]]))
        assert (found.method, found.cycles) == ("onboard", 8)
        lasting = pd.Series(recording["force"]).rolling(5).median().max()  # spikes reach 33,440
        assert found.indicators["highest_load_raw"] == pytest.approx(lasting, rel=0.15)
        assert 4.5 < found.indicators["cycle_time_s"] < 5.5
        assert not any("--mounting" in note for note in found.notes)
