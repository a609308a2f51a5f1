"""Known turns and hand-made signals pin down frames, signs and the papers' equations."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tests.procedures.estimators.walks import case, imu_recording
from tiprig.drivers.recording import Recording
from tiprig.procedures.estimators import METHODS, Tuning, estimate, in_crutch_frame
from tiprig.procedures.estimators.gait import phases
from tiprig.procedures.estimators.gait.load import Load
from tiprig.procedures.estimators.orientation import cahrs
from tiprig.procedures.estimators.timeline import Timeline

TIME = np.arange(1200) / 100


def turned(axis):
    """From facing west, 30° about one of the crutch's own axes, with the foot loaded."""
    progress = np.clip((TIME - 5) / 2, 0, 1)
    angle = np.radians(30) * (progress - np.sin(2 * np.pi * progress) / (2 * np.pi))
    unit = np.eye(3)["xyz".index(axis)]
    truth = Rotation.from_euler("z", 90, degrees=True) * Rotation.from_rotvec(np.outer(angle, unit))
    acc, mag = truth.inv().apply([0, 0, 9.81]), truth.inv().apply([24, 0, -39])
    recording = imu_recording(TIME, acc, np.outer(np.gradient(angle, TIME), unit), mag)
    recording.channels |= {
        "force": 200.0 * ((TIME > 4.5) & (TIME < 7.5)),
        "incl_y": angle * unit[1],
    }
    recording.channels |= dict(
        zip(("qw", "qx", "qy", "qz"), truth.as_quat(scalar_first=True).T, strict=True)
    )
    recording.units |= {"force": "N", "incl_y": "rad"}
    return recording, truth


@pytest.mark.parametrize("axis", "xyz")
@pytest.mark.parametrize("method", [name for name in METHODS if name != "force"])
def test_known_turns_fix_order_direction_and_frame(method, axis):
    recording, truth = turned(axis)
    found = estimate(recording, method, lever=0)
    assert found.method == method
    assert np.degrees(found.pitch[-1]) == pytest.approx(30 * (axis == "y"), abs=0.3)
    if method in ("contact", "cahrs", "vqf", "onboard"):
        assert np.degrees(found.roll[-1]) == pytest.approx(30 * (axis == "x"), abs=0.3)
        assert np.degrees(found.yaw[-1]) == pytest.approx(90 + 30 * (axis == "z"), abs=0.3)
        off = Rotation.from_quat(found.quaternion, scalar_first=True) * truth.inv()
        assert np.degrees(off.magnitude()).max() < 0.5


@pytest.mark.parametrize("method", ["contact", "cahrs", "vqf"])
def test_without_a_magnetometer_yaw_starts_at_zero(method):
    found = estimate(turned("z")[0], method, lever=0, magnetometer=False)
    assert np.degrees(found.yaw[[0, -1]]) == pytest.approx([0, 30], abs=0.3)


def test_q_and_minus_q_are_the_same_attitude():
    recording = turned("y")[0]
    plain = estimate(recording, "onboard")
    for name in ("qw", "qx", "qy", "qz"):
        recording.channels[name] = recording[name] * (-1) ** np.arange(len(TIME))
    flipped = estimate(recording, "onboard")
    for name in ("yaw", "pitch", "roll", "anteroposterior", "position"):
        assert getattr(flipped, name) == pytest.approx(getattr(plain, name))


def test_a_mounting_turns_vectors_and_the_onboard_quaternion_alike():
    recording, mounting = turned("x")[0], np.array([[0, 0, 1], [1, 0, 0], [0, 1, 0]])
    sensor = in_crutch_frame(recording, mounting.T)
    attitude = Rotation.from_quat([sensor[name][-1] for name in ("qx", "qy", "qz", "qw")])
    assert attitude.apply(sensor.vector("acc")[-1]) == pytest.approx([0, 0, 9.81])
    assert sensor["gyr_z"] == pytest.approx(recording["gyr_x"])


@pytest.mark.parametrize("rate", [20, 50, 400])
def test_mu_means_the_same_at_any_rate(rate):
    """Eq. 4.26: after a second, a tilt error has shrunk by (1 - μ) to the 50th."""
    state = np.r_[np.cos(0.1), 0, np.sin(0.1), 0, 0, 0, 0, 1e9]
    acc, trusted = np.tile([0, 0, 9.8], (rate, 1)), np.ones(rate, bool)
    found = cahrs.cahrs(np.full(rate, 1 / rate), acc, 0 * acc, None, trusted, Tuning(), state)
    assert 2 * np.arcsin(found[-1, 2]) == pytest.approx(0.2 * 0.94**50)


def test_lambda_takes_the_middle_of_the_working_area():
    line = Timeline(TIME)
    found = phases.loaded(line, Load(100.0 * ((TIME >= 1) & (TIME <= 2.2)), 25.2, True))
    assert TIME[cahrs.central(line, found, 0.6)][[0, -1]] == pytest.approx([1.3, 1.9])


@pytest.mark.parametrize(("jolt", "initial"), [(15, 193), (5, 196)])
def test_initial_contact_is_before_a_hard_jolt_or_else_before_the_force_spike(jolt, initial):
    acc, gyr = np.tile([0, 0, 9.81], (1200, 1)), np.tile([0, 0.5, 0], (1200, 1))
    force = 100.0 * ((TIME >= 2) & (TIME < 3))
    gyr[[188, 310], 1], force[197] = 0, 20
    acc[[180, 194, 304, 320], 2] += [30, jolt, 4, 30]  # the outer two lie beyond the reversals
    found = phases.three_step(Timeline(TIME), acc, gyr, Load(force, 25.2, True))
    assert (list(found.initial), list(found.terminal)) == ([initial], [304])


@pytest.mark.parametrize(("seconds", "corrected"), [(0.44, False), (0.45, True), (6.0, True)])
def test_pitch_is_corrected_when_a_long_enough_stance_ends(seconds, corrected):
    end = 500 + round(100 * seconds)
    force, tilt = np.zeros((2, 1200))
    force[500:end], tilt[500:end], tilt[520 : end - 20] = 100, 1.0, 0.1
    channels = {"force": force, "incl_y": tilt, "gyr_y": np.zeros(1200)}
    units = {"force": "N", "incl_y": "rad", "gyr_y": "rad/s"}
    pitch = estimate(Recording(TIME, channels, units), "pitch").pitch
    assert pitch[[end - 1, end, -1]] == pytest.approx([0, 0.1 * corrected, 0.1 * corrected])


def test_indicators_recover_the_third_patient():
    """Thesis, table 3.4."""
    trial = case("patient-3", seconds=120)
    gates = [trial.walk.passing(1), trial.walk.passing(41)]
    found = trial.estimate(body_weight=62.8 * 9.804, gate_times=gates, gate_distance=40).indicators
    shares = {
        "speed_m_s": 0.523,
        "cycle_time_s": 1.94,
        "peak_to_peak_time_s": 1.94,
        "stance_time_s": 1.29,
        "stance_percent": 66.9,
        "peak_load_percent_bw": 27.6,
        "mean_load_percent_bw": 20.4,
    }
    angles = {"initial": -16.02, "peak": -3.11, "terminal": 3.17, "stance": -3.7, "amplitude": 19.2}
    assert {key: found[key] for key in shares} == pytest.approx(shares, rel=0.06)
    assert {key: found[f"pitch_{key}_deg"] for key in angles} == pytest.approx(angles, abs=1.2)


def test_a_pause_is_left_out_of_the_means():
    time = np.arange(4000) / 100
    force = 200.0 * ((time % 2 > 0.995) & ~((time > 10) & (time < 30)))
    found = estimate(Recording(time, {"force": force}, {"force": "N"}))
    assert (found.method, found.cycles) == ("force", 10)
    assert [found.indicators[k] for k in ("cycle_time_s", "stance_percent")] == pytest.approx(
        [2, 50]
    )
