from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from tests.procedures.validation.trials import walked
from tiprig.drivers.errors import BadCapture, InputError
from tiprig.drivers.recording import Recording, axes
from tiprig.drivers.sim.world import markers
from tiprig.procedures.validation.truth.signals import resample
from tiprig.procedures.validation.truth.sources import TRUE_QUATERNION, read_track
from tiprig.procedures.validation.truth.trial import match

TURNS = st.lists(st.floats(-1.8, 1.8), min_size=3, max_size=3).map(Rotation.from_rotvec)


def seen(trial, rate=120.0, delay=0.0, drift=0.0):
    """The truth on a clock that reads t * (1 + drift) + delay."""
    time = np.arange(0.3, trial.motion.duration, 1 / rate)
    return markers.exact(time * (1 + drift) + delay, trial.motion.sample(time))


def turn(truth, lab, body):
    rows = Rotation.from_quat(
        np.column_stack([truth[n] for n in TRUE_QUATERNION]), scalar_first=True
    )
    turned = (lab * rows * body).as_quat(scalar_first=True)
    truth.channels.update(zip(TRUE_QUATERNION, turned.T, strict=True))
    truth.channels.update(zip(axes("ref"), lab.apply(truth.vector("ref")).T, strict=True))
    return truth


@pytest.mark.parametrize("way", ["correlation", "tap"])
@pytest.mark.parametrize(("delay", "drift"), [(-7.3141, 0), (1234.5678, 8e-4)])
def test_delay_and_drift_are_found_to_a_fraction_of_a_sample(way, delay, drift):
    trial = walked("out-and-back", 1)
    timing = match(trial.tip, seen(trial, 120, delay, drift), sync=way).timing
    ends = np.array([5.0, 22.0])
    assert timing.truth_time(ends) == pytest.approx(ends * (1 + drift) + delay, abs=1e-3)


def test_a_truth_of_only_the_middle_of_the_walk_finds_its_own_cycles():
    trial = walked("corridor", 1)
    truth = seen(trial, delay=50.0).rows(slice(2400, 3300))
    assert match(trial.tip, truth).timing.truth_time(np.array(24.0)) == pytest.approx(74, abs=2e-3)


def test_a_steady_beat_on_a_shared_clock_is_not_shifted():
    time = np.arange(0, 20, 0.01)
    channels = dict.fromkeys(axes("gyr"), 0 * time) | {"gyr_y": 0.9 * np.cos(3 * time)}
    channels["gyr_y"] += np.random.default_rng(0).normal(0, 0.01, len(time))
    tip = Recording(time, channels, dict.fromkeys(channels, "rad/s"))
    angles = {"pitch": 0.3 * np.sin(3 * time), "roll": 0 * time, "yaw": 0 * time}
    truth = Recording(time, angles, dict.fromkeys(angles, "rad"))
    assert match(tip, truth).timing.delay == pytest.approx(0, abs=2e-3)


@pytest.mark.parametrize("drift", [0.01, 0.024, 1.0])
def test_a_wrong_sample_rate_is_refused_and_not_fitted_away(drift):
    trial = walked("out-and-back", 1)
    with pytest.raises(BadCapture, match="sample rate"):
        match(trial.tip, seen(trial, drift=drift))


def test_the_truth_of_another_trial_is_refused():
    with pytest.raises(BadCapture, match=r"same trial|sample rate"):
        match(walked("out-and-back", 1).tip, walked("out-and-back", 2).truth)


def test_a_hidden_tap_is_refused():
    trial = walked("out-and-back", 1)
    trial.truth["ref_qw"][140:260] = np.nan
    with pytest.raises(BadCapture, match="hidden at the tap"):
        match(trial.tip, trial.truth, sync="tap")


def test_a_recording_at_rest_cannot_be_synchronised():
    trial = walked("out-and-back", 1)
    with pytest.raises(BadCapture, match="no movement"):
        match(trial.tip.rows(slice(100)), trial.truth)


@settings(max_examples=8)
@given(TURNS, st.floats(-3, 3), st.sampled_from([0.0, 0.02, np.pi / 2]), st.booleans())
def test_horn_alignment_recovers_both_rotations(body, heading, tilt, with_positions):
    trial = walked("out-and-back", 1)
    lab = Rotation.from_euler("zx", [heading, -tilt])
    truth = turn(seen(trial, 100), lab, body)
    for name in () if with_positions else axes("ref"):
        del truth.channels[name]
    found = match(trial.tip, truth, align=True).alignment
    assert np.degrees((body * Rotation.from_matrix(found.sensor_to_marker)).magnitude()) < 0.15
    assert np.degrees((Rotation.from_matrix(found.lab_to_global) * lab).magnitude()) < 0.3


def test_what_alignment_hides_is_said_and_is_off_for_quaternions():
    trial = walked("out-and-back", 1)
    truth = turn(trial.truth, Rotation.identity(), Rotation.from_euler("y", 2, degrees=True))
    assert match(trial.tip, truth, align=None).alignment is None
    aligned = match(trial.tip, truth, align=True)
    assert aligned.facts()["sensor_to_marker"] == pytest.approx(2, abs=0.05)
    assert "hides a misalignment" in aligned.notes()[-1]


def test_q_and_minus_q_are_the_same_truth_between_samples_too():
    truth = walked("out-and-back", 1).truth
    signs = np.random.default_rng(0).choice([-1, 1], len(truth))
    flipped = {name: signs * truth[name] for name in TRUE_QUATERNION}
    one, other = read_track(truth), read_track(replace(truth, channels=truth.channels | flipped))
    assert other.valid.all()
    np.testing.assert_allclose(
        *(t.at(truth.time + 0.005).rotation for t in (one, other)), atol=1e-12
    )


def test_lost_quaternions_are_counted_by_cause():
    truth = walked("out-and-back", 1).truth
    truth.channels["filled"] = (np.arange(len(truth)) == 900) * 1.0
    for name in TRUE_QUATERNION:
        truth[name][500:504], truth[name][600:603] = np.nan, 0
        truth[name][700:710] = truth[name][699]
        truth[name][800:802] *= 3
    gaps = {"missing": 4, "zeroed": 3, "frozen": 10, "stray": 2, "filled": 1}
    assert read_track(truth).gaps == gaps


def test_a_tip_recording_is_no_truth():
    with pytest.raises(InputError, match="holds no ground truth"):
        read_track(walked("handle-0", 0, None, "v2").tip)


def test_resampling_keeps_the_size_of_a_swing_and_invents_nothing_in_a_gap():
    time = np.delete(np.arange(0, 4, 0.02), range(100, 110))
    at = np.arange(-0.05, 4.05, 0.013)
    found = resample(time, np.sin(12 * time), at)
    outside = (at < 0) | (at > time[-1]) | ((at > time[99]) & (at < time[100]))
    assert np.array_equal(np.isnan(found), outside)
    assert np.nanquantile(np.abs(found - np.sin(12 * at)), 0.95) < 2e-4


def angle_table(trial, pitch_sign=1, blank=()):
    time = trial.tip.time
    angles = Rotation.from_matrix(trial.motion.sample(time).rotation).as_euler("ZYX")
    columns = dict(zip(("yaw", "pitch", "roll"), (angles * [1, pitch_sign, 1]).T, strict=True))
    columns |= dict.fromkeys(blank, np.full(len(time), np.nan))
    return Recording(time, columns, dict.fromkeys(columns, "rad"))


def test_pitch_alone_beside_blank_columns_is_a_truth_and_keeps_time_through_turns():
    trial = walked("zigzag", 1)
    found = match(trial.tip, angle_table(trial, blank=("yaw", "roll")))
    whole = match(trial.tip, angle_table(trial)).timing
    assert found.truth.measured == ("pitch",)
    ends = np.array([5.0, 20.0])
    assert found.timing.truth_time(ends) == pytest.approx(whole.truth_time(ends), abs=5e-4)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_truth_in_another_convention_is_pointed_out(sign):
    trial = walked("out-and-back", 1)
    notes = " ".join(match(trial.tip, angle_table(trial, sign)).notes())
    assert ("different axes" in notes) == (sign < 0)
